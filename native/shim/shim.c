// The plugin as the linker sees it: `onload` and the hooks. Each hook becomes a frame to Node.
// While the linker waits in a hook, the shim makes the calls that Node sends, on the linker's own
// thread.

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "../common/selection.h"
#include "calls.h"
#include "channel.h"
#include "failure.h"
#include "host.h"
#include "linker.h"

// Hooks may come from several threads, and cleanup from inside a call that the linker finds fatal.
static pthread_mutex_t hook_lock;
static atomic_bool stopped, interrupted;
static unsigned unfinished_hooks;
static bool started, wait_for_claims, claimed, is_gnu_ld, is_ending;
static const char *output_name;

// Node waits for ever if it cannot make its threads. Counted a second at a time, so that a link
// which was suspended does not run out of it.
enum { SECONDS_TO_START = 60 };

// GNU ld calls cleanup on its way out. It then keeps its output whatever a plugin says, and
// from 2.44 a fatal message makes it clean up twice, and crash.
static _Noreturn void fail_behind_linker(const char *text) {
  struct stat output;
  if (output_name && lstat(output_name, &output) == 0 && S_ISREG(output.st_mode))
    unlink(output_name);
  fflush(NULL);
  fprintf(stderr, "%s: %s\n", program_invocation_name, text);
  _exit(EXIT_FAILURE);
}

static void prepare_to_fail(const char *text) {
  if (!atomic_exchange(&stopped, true)) host_abandon();
  if (is_gnu_ld && is_ending) fail_behind_linker(text);
}

static void handle(enum frame_kind kind, struct reader *fields) {
  started = true;
  if (kind == FRAME_STARTED) return;
  if (kind == FRAME_FAIL) fail("%s", take_text(fields));
  if (kind == FRAME_DONE) {
    claimed = take_u32(fields);
    wait_for_claims = take_u32(fields);
    unfinished_hooks--;
    return;
  }
  struct buffer reply = {0};
  put_u32(&reply, 0);
  int status = linker_call(fields, &reply);
  memcpy(reply.bytes, &status, sizeof status);
  if (kind == FRAME_CALL) channel_send(FRAME_RESULT, &reply);
  free(reply.bytes);
  if (kind != FRAME_CALL && status != STATUS_OK)
    fail("the linker refused a call with status %d; link with gold or GNU ld", status);
}

// With `wait`, until Node has finished every hook; without, only what has arrived.
static void serve(bool wait) {
  for (int seconds = 0; !wait || unfinished_hooks > 0;) {
    enum frame_kind kind;
    struct reader fields;
    enum receipt receipt = channel_receive(!wait ? 0 : started ? -1 : 1000, &kind, &fields);
    if (interrupted) fail("interrupted");
    if (receipt == CLOSED) fail("%s", host_cause_of_death());
    if (receipt == RECEIVED)
      handle(kind, &fields);
    else if (!wait)
      return;
    else if (++seconds == SECONDS_TO_START)
      fail("Node did not start within a minute; check `ulimit -u` and `ulimit -v`");
  }
}

static void on_interrupt(int signal_number) {
  (void)signal_number;
  interrupted = true;
  channel_shut();
}

// Ctrl-C is ours only while the linker waits for us, and only if nobody else has an interest in it.
// The handler comes first, since Node may be at work before this thread runs again.
static void send_and_wait(enum frame_kind kind, struct buffer *fields) {
  struct sigaction ours = {.sa_handler = on_interrupt, .sa_flags = SA_RESTART}, theirs;
  bool catching = sigaction(SIGINT, NULL, &theirs) == 0 && theirs.sa_handler == SIG_DFL &&
                  sigaction(SIGINT, &ours, NULL) == 0;
  channel_send(kind, fields);
  serve(true);
  if (catching) sigaction(SIGINT, &theirs, NULL);
  if (interrupted) fail("interrupted");
}

// Returns whether Node claimed the file.
static bool run_hook(enum frame_kind kind, const struct input_file *file) {
  if (stopped) return false;
  if (pthread_mutex_lock(&hook_lock) != 0) {
    stopped = true;
    host_abandon();
    return false;
  }
  bool wait = kind != FRAME_CLAIM_FILE || wait_for_claims;
  struct buffer fields = {0};
  if (file) {
    // Stays 0 unless gold took the file as ELF. Other files share a handle with the next one.
    unsigned sections = 0;
    if (linker_functions[TAG_GET_INPUT_SECTION_COUNT])
      LINKER(TAG_GET_INPUT_SECTION_COUNT, (void *, unsigned *))(file->handle, &sections);
    put_u32(&fields, wait);
    put_u64(&fields, (uintptr_t)file->handle);
    put_text(&fields, file->name);
    put_u64(&fields, (uint64_t)file->offset);
    put_u64(&fields, (uint64_t)file->size);
    put_u32(&fields, sections);
  }
  unfinished_hooks += wait;
  if (wait) {
    send_and_wait(kind, &fields);
  } else {
    channel_send(kind, &fields);
    serve(false);
  }
  bool result = wait && claimed;
  pthread_mutex_unlock(&hook_lock);
  return result;
}

static int claim_file(const struct input_file *file, int *is_claimed) {
  *is_claimed = run_hook(FRAME_CLAIM_FILE, file);
  return STATUS_OK;
}

static int new_input(const struct input_file *file) {
  run_hook(FRAME_NEW_INPUT, file);
  return STATUS_OK;
}

static int cleanup(void) {
  is_ending = true;
  // GNU ld leaves the end of its map in a buffer, and Node may be about to mend that file.
  fflush(NULL);
  run_hook(FRAME_CLEANUP, NULL);
  if (!atomic_exchange(&stopped, true)) host_finish();
  return STATUS_OK;
}

static void cleanup_at_exit(void) { cleanup(); }

static int all_symbols_read(void) {
  run_hook(FRAME_ALL_SYMBOLS_READ, NULL);
  // Under -plugin-save-temps, GNU ld 2.44 never calls cleanup. Registered now that Node is up, this
  // runs ahead of Node's own exit handlers.
  if (is_gnu_ld) atexit(cleanup_at_exit);
  return STATUS_OK;
}

static void register_hook(enum tag tag, any_function hook) {
  if (linker_functions[tag] && LINKER(tag, (any_function))(hook) != STATUS_OK)
    fail("the linker refused the plugin's hooks; link with gold or GNU ld");
}

static void put_transfer_vector(struct buffer *fields, const struct transfer_entry *entry) {
  for (; entry->tag != TAG_NULL; entry++) {
    if (entry->tag < 0 || entry->tag >= KNOWN_TAGS) continue;
    bool is_text = entry->tag == TAG_OPTION || entry->tag == TAG_OUTPUT_NAME;
    bool is_number = entry->tag <= TAG_LINKER_OUTPUT || entry->tag == TAG_GNU_LD_VERSION;
    put_u32(fields, (uint32_t)entry->tag);
    put_u32(fields, is_number ? (uint32_t)entry->value.number : 0);
    put_text(fields, is_text ? entry->value.text : NULL);
    if (entry->tag == TAG_OUTPUT_NAME && !output_name) output_name = strdup(entry->value.text);
    is_gnu_ld |= entry->tag == TAG_GNU_LD_VERSION;
    if (!is_text && !is_number) linker_functions[entry->tag] = entry->value.function;
  }
  put_u32(fields, TAG_NULL);
}

static void put_negotiated_api(struct buffer *fields) {
  const char *name = NULL, *version = NULL;
  int level = API_LEVEL_LOWEST;
  if (linker_functions[TAG_GET_API_VERSION])
    level = LINKER(TAG_GET_API_VERSION,
                   (const char *, const char *, int, int, const char **, const char **))(
        "tsreorder", TSREORDER_VERSION, API_LEVEL_LOWEST, API_LEVEL_HIGHEST, &name, &version);
  if (level < API_LEVEL_LOWEST || level > API_LEVEL_HIGHEST)
    fail("the linker demands plugin API level %d; update tsreorder", level);
  put_u32(fields, (uint32_t)level);
  put_text(fields, name);
  put_text(fields, version);
}

// The ABI does not pass the linker's options, yet some of them decide what a plugin must do.
static void put_command_line(struct buffer *fields) {
  int fd = open("/proc/self/cmdline", O_RDONLY | O_CLOEXEC);
  if (fd < 0) fail("cannot read the linker's command line; mount /proc");
  char piece[4096];
  for (ssize_t count; (count = read(fd, piece, sizeof piece)) > 0;)
    put_raw(fields, piece, (size_t)count);
  close(fd);
}

// The linker need not wait for Node to start if it is known what `onload` will do. That saves 3% of
// a large link.
static bool outcome_is_known(const struct transfer_entry *entry) {
  for (; entry->tag != TAG_NULL; entry++)
    if (entry->tag == TAG_OPTION && changes_onload(entry->value.text)) return false;
  return !linker_functions[TAG_GET_API_VERSION];
}

// A build system may repeat link flags. That is harmless as long as they say the same.
static bool is_repeat(const struct buffer *vector) {
  static struct buffer first;
  if (!first.length) {
    put_raw(&first, vector->bytes, vector->length);
    return false;
  }
  if (first.length != vector->length || memcmp(first.bytes, vector->bytes, first.length) != 0)
    fail("the plugin is named twice, with different options; give one -plugin all of them");
  return true;
}

static bool is_for_us(const struct transfer_entry *entry) {
  struct buffer options = {0};
  for (; entry->tag != TAG_NULL; entry++)
    if (entry->tag == TAG_OPTION) put_raw(&options, &entry->value.text, sizeof entry->value.text);
  bool result = is_selected(output_name ? output_name : "a.out", (const char **)options.bytes,
                            options.length / sizeof(char *));
  free(options.bytes);
  return result;
}

__attribute__((visibility("default"))) int onload(const struct transfer_entry *vector) {
  before_failing(prepare_to_fail);
  struct buffer fields = {0};
  put_text(&fields, TSREORDER_VERSION);
  put_transfer_vector(&fields, vector);
  if (is_repeat(&fields) || !is_for_us(vector)) {
    free(fields.bytes);
    return STATUS_OK;
  }
  put_negotiated_api(&fields);
  put_command_line(&fields);

  pthread_mutexattr_t attributes;
  pthread_mutexattr_init(&attributes);
  pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_ERRORCHECK);
  pthread_mutex_init(&hook_lock, &attributes);
  register_hook(TAG_REGISTER_CLAIM_FILE_HOOK, (any_function)claim_file);
  register_hook(TAG_REGISTER_NEW_INPUT_HOOK, (any_function)new_input);
  register_hook(TAG_REGISTER_ALL_SYMBOLS_READ_HOOK, (any_function)all_symbols_read);
  register_hook(TAG_REGISTER_CLEANUP_HOOK, (any_function)cleanup);

  host_start();
  unfinished_hooks = 1;
  if (!outcome_is_known(vector)) {
    send_and_wait(FRAME_ONLOAD, &fields);
    return STATUS_OK;
  }
  channel_send(FRAME_ONLOAD, &fields);
  if (linker_functions[TAG_ALLOW_SECTION_ORDERING]) LINKER(TAG_ALLOW_SECTION_ORDERING, (void))();
  return STATUS_OK;
}
