#include "client.h"

#include <cerrno>
#include <unistd.h>

namespace {

constexpr uint32_t END = ~0u;

struct Writer {
  std::string bytes;

  template <typename T> void add(T value) {
    bytes.append(reinterpret_cast<const char *>(&value), sizeof value);
  }
  template <typename T> void addList(const std::vector<T> &values) {
    add<uint32_t>(values.size());
    for (const T &value : values) add(value);
  }
  bool sendTo(int fd) const {
    for (size_t done = 0; done < bytes.size();) {
      ssize_t count = TEMP_FAILURE_RETRY(write(fd, &bytes[done], bytes.size() - done));
      if (count <= 0) return false;
      done += count;
    }
    return true;
  }
};

} // namespace

void receive(int fd, void *bytes, size_t size) {
  for (size_t done = 0; done < size;) {
    ssize_t count = TEMP_FAILURE_RETRY(read(fd, static_cast<char *>(bytes) + done, size - done));
    if (count <= 0) _exit(BROKEN_CHANNEL);
    done += count;
  }
}

Client::Client(int channel) : fd(channel) {
  descriptorLimit = take<uint64_t>();
  wantsBlocks = take<uint32_t>();
  targets.binaries.resize(take<uint32_t>());
  for (Binary &binary : targets.binaries) {
    std::vector<char> path = takeList<char>();
    binary.path.assign(path.begin(), path.end());
    stat(binary.path.c_str(), &binary.file);
    binary.isLibrary = take<uint32_t>();
    binary.firstOffset = take<uint64_t>();
    binary.slots = takeList<Slot>();
    binary.first = targets.functions.size();
    for (Function function : takeList<Function>()) {
      function.binary = &binary - targets.binaries.data();
      targets.functions.push_back(function);
    }
    binary.end = targets.functions.size();
    binary.firstAddress = targets.functions[binary.first].address;
  }
  if (wantsBlocks) targets.blocks.resize(targets.functions.size());
}

void Client::askForBlocks(FunctionId id) {
  Writer question;
  question.add(id);
  if (!question.sendTo(fd)) _exit(BROKEN_CHANNEL);
  for (uint32_t word : takeList<uint32_t>())
    targets.blocks[id].push_back({word >> 8, static_cast<uint8_t>(word), false});
}

int Client::reply(Outcome outcome, int status, uint32_t troubles, const Recording &recording,
                  const Branches &branches) const {
  Writer reply;
  for (uint32_t word : {END, uint32_t{outcome}, static_cast<uint32_t>(status), troubles})
    reply.add(word);
  reply.addList(recording.startup);
  reply.add<uint32_t>(recording.windows.size());
  for (const Window &window : recording.windows) {
    reply.add(window.weight * 1e6);
    reply.addList(window.members);
  }
  // For each function that ran, the offsets of its blocks that did.
  for (size_t at = 0; wantsBlocks && at < recording.startup.size(); at++) {
    std::vector<uint32_t> offsets;
    for (const Block &block : targets.blocks[recording.startup[at]])
      if (block.hasRun) offsets.push_back(block.offset);
    reply.addList(offsets);
  }
  reply.addList(branches.runs());
  reply.addList(branches.jumps());
  return reply.sendTo(fd) ? 0 : BROKEN_CHANNEL;
}
