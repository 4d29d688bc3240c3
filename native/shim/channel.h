// The shim's end of the channel to Node: one socket, under any host. A frame is its length, its
// kind and its fields, in the machine's byte order. lib/linker/api/channel.ts is the other end.
#pragma once

#include "buffer.h"

enum frame_kind {
  // To Node.
  FRAME_ONLOAD = 1,
  FRAME_CLAIM_FILE,
  FRAME_NEW_INPUT,
  FRAME_ALL_SYMBOLS_READ,
  FRAME_CLEANUP,
  FRAME_RESULT,
  // From Node.
  FRAME_CALL,
  FRAME_CALL_UNANSWERED,
  FRAME_DONE,
  FRAME_FAIL,
  FRAME_STARTED,
};

// Returns the descriptor of Node's end.
int channel_open(void);

// In place of that: takes a socket whose other end Node already has.
void channel_adopt(int fd);

// Never waits: what the socket cannot take now goes later. Empties `fields`.
void channel_send(enum frame_kind kind, struct buffer *fields);

enum receipt { RECEIVED, NOTHING_YET, CLOSED };
// Waits for at most about `milliseconds`, or with -1 for as long as it takes.
enum receipt channel_receive(int milliseconds, enum frame_kind *kind, struct reader *fields);

// Makes both ends see CLOSED. Safe from any thread and from a signal handler.
void channel_shut(void);
