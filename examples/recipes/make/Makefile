# `make` links in the order of app.profile, which you commit. `make profile` records it anew.
TSREORDER ?= npx tsreorder
CFLAGS += -O2 -ffunction-sections
VPATH = ..
OBJECTS = app.o

app: $(OBJECTS) app.profile
	$(CC) $(LDFLAGS) $(OBJECTS) -o $@ $$($(TSREORDER) ldflags --profile app.profile)

app.unordered: $(OBJECTS)
	$(CC) $(LDFLAGS) $(OBJECTS) -o $@

.PHONY: profile
profile: app.unordered
	$(TSREORDER) record -o app.profile -- ./app.unordered
