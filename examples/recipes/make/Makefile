# `make profile` records app.profile, which you commit. `make` links in its order.
TSREORDER ?= npx tsreorder
OBJECTS = app.o
# The arguments of a typical run.
WORKLOAD =
CFLAGS ?= -O2
override CFLAGS += -ffunction-sections

# In two steps, so that a failure of the first stops the build.
app: $(OBJECTS) app.profile
	flags=$$($(TSREORDER) ldflags --profile app.profile) && \
	$(CC) $(LDFLAGS) $(OBJECTS) -o $@ $(LDLIBS) $$flags

app.unordered: $(OBJECTS)
	$(CC) $(LDFLAGS) $(OBJECTS) -o $@ $(LDLIBS)

.PHONY: profile
profile: app.unordered
	$(TSREORDER) record -o app.profile -- ./app.unordered $(WORKLOAD)

app.profile:
	@echo "There is no $@ yet: run make profile" >&2; false
