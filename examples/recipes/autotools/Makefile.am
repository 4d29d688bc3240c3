# Build once, run `tsreorder record -o app.profile -- ./app`, and build again. Needs GNU make.
AM_CFLAGS = -ffunction-sections
PROFILE = $(wildcard $(srcdir)/app.profile)
ORDERING = $(if $(PROFILE),$(or $(shell npx --no tsreorder ldflags --profile $(PROFILE)),$(error tsreorder failed)))

# For a library, the same two variables are libapp_la_LDFLAGS and EXTRA_libapp_la_DEPENDENCIES.
bin_PROGRAMS = app
app_SOURCES = app.c
app_LDFLAGS = $(ORDERING)
EXTRA_app_DEPENDENCIES = $(PROFILE)
