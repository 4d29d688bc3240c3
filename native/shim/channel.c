#include "channel.h"

#include <errno.h>
#include <poll.h>
#include <sched.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include "failure.h"

enum { HEADER_SIZE = 8, READ_SIZE = 1 << 16 };

// Waking an idle processor can take longer than a hook, so each end looks again for a millisecond
// or so before it sleeps.
enum { EAGER_TURNS = 1000 };

static int socket_fd = -1;
static struct buffer outgoing, incoming;
static size_t sent, consumed;

int channel_open(void) {
  int ends[2];
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
    fail("cannot open a channel to Node: %s; check `ulimit -n`", strerror(errno));
  socket_fd = ends[0];
  return ends[1];
}

void channel_adopt(int fd) { socket_fd = fd; }

void channel_shut(void) { shutdown(socket_fd, SHUT_RDWR); }

static void flush(void) {
  while (sent < outgoing.length) {
    ssize_t count =
        send(socket_fd, outgoing.bytes + sent, outgoing.length - sent, MSG_DONTWAIT | MSG_NOSIGNAL);
    if (count < 0 && (errno == EAGAIN || errno == EINTR)) return;
    // Node has gone. Its last words may still be waiting, so the receiver finds that out.
    if (count < 0) break;
    sent += (size_t)count;
  }
  sent = outgoing.length = 0;
}

void channel_send(enum frame_kind kind, struct buffer *fields) {
  put_u32(&outgoing, (uint32_t)fields->length);
  put_u32(&outgoing, kind);
  put_raw(&outgoing, fields->bytes, fields->length);
  free(fields->bytes);
  *fields = (struct buffer){0};
  flush();
}

static bool next_frame(enum frame_kind *kind, struct reader *fields) {
  if (incoming.length - consumed < HEADER_SIZE) return false;
  struct reader rest = {incoming.bytes + consumed, incoming.bytes + incoming.length};
  size_t length = take_u32(&rest);
  *kind = take_u32(&rest);
  if ((size_t)(rest.end - rest.at) < length) return false;
  *fields = (struct reader){rest.at, rest.at + length};
  consumed += HEADER_SIZE + length;
  return true;
}

enum receipt channel_receive(int milliseconds, enum frame_kind *kind, struct reader *fields) {
  while (!next_frame(kind, fields)) {
    if (consumed == incoming.length) consumed = incoming.length = 0;
    flush();
    struct pollfd watch = {socket_fd, POLLIN | (outgoing.length ? POLLOUT : 0), 0};
    for (int turn = 0; milliseconds < 0 && turn < EAGER_TURNS && !poll(&watch, 1, 0); turn++)
      sched_yield();
    int ready = poll(&watch, 1, milliseconds);
    if (ready <= 0 && milliseconds >= 0) return NOTHING_YET;
    if (ready < 0 && errno != EINTR) return CLOSED;
    reserve(&incoming, READ_SIZE);
    ssize_t count = recv(socket_fd, incoming.bytes + incoming.length,
                         incoming.capacity - incoming.length, MSG_DONTWAIT);
    if (count > 0)
      incoming.length += (size_t)count;
    else if (count == 0 || (errno != EAGAIN && errno != EINTR))
      return CLOSED;
  }
  return RECEIVED;
}
