// What Node cannot do for itself: blocking I/O on the channel to the shim, files that live only in
// memory, ignoring a signal, and C++ demangling.

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <cxxabi.h>
#include <fcntl.h>
#include <napi.h>
#include <poll.h>
#include <sched.h>
#include <string>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include "../common/node_signals.h"

namespace {

[[noreturn]] void throw_errno(Napi::Env env, const char *call) {
  throw Napi::Error::New(env, std::string(call) + ": " + std::strerror(errno));
}

int int_argument(const Napi::CallbackInfo &info, size_t index) {
  return info[index].As<Napi::Number>().Int32Value();
}

// receive(fd, bytes, turns): fills `bytes`, waiting as long as it takes, but looking `turns` times
// before it sleeps. False once the peer has gone.
Napi::Value receive_all(const Napi::CallbackInfo &info) {
  int fd = int_argument(info, 0);
  auto bytes = info[1].As<Napi::Uint8Array>();
  pollfd watch = {fd, POLLIN, 0};
  for (int turns = int_argument(info, 2); turns > 0 && !poll(&watch, 1, 0); turns--) sched_yield();
  for (size_t done = 0; done < bytes.ByteLength();) {
    ssize_t count = recv(fd, bytes.Data() + done, bytes.ByteLength() - done, 0);
    if (count > 0)
      done += static_cast<size_t>(count);
    else if (count == 0 || errno == ECONNRESET)
      return Napi::Boolean::New(info.Env(), false);
    else if (errno != EINTR)
      throw_errno(info.Env(), "recv");
  }
  return Napi::Boolean::New(info.Env(), true);
}

// send(fd, bytes): sends all of `bytes`. False once the peer has gone; never raises SIGPIPE.
Napi::Value send_all(const Napi::CallbackInfo &info) {
  int fd = int_argument(info, 0);
  auto bytes = info[1].As<Napi::Uint8Array>();
  for (size_t done = 0; done < bytes.ByteLength();) {
    ssize_t count = send(fd, bytes.Data() + done, bytes.ByteLength() - done, MSG_NOSIGNAL);
    if (count >= 0)
      done += static_cast<size_t>(count);
    else if (errno == EPIPE || errno == ECONNRESET)
      return Napi::Boolean::New(info.Env(), false);
    else if (errno != EINTR)
      throw_errno(info.Env(), "send");
  }
  return Napi::Boolean::New(info.Env(), true);
}

// closeOnExec(fd): keeps the descriptor from the programs that a plugin starts.
void close_on_exec(const Napi::CallbackInfo &info) {
  if (fcntl(int_argument(info, 0), F_SETFD, FD_CLOEXEC) != 0) throw_errno(info.Env(), "fcntl");
}

// restoreStderr(fd): makes `fd` standard error. Node's native code goes on writing to the old one.
void restore_stderr(const Napi::CallbackInfo &info) {
#ifdef __GLIBC__
  FILE *log = fdopen(fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 0), "w");
  if (!log || setvbuf(log, nullptr, _IONBF, 0) != 0) throw_errno(info.Env(), "fdopen");
  stderr = log;
#endif
  int fd = int_argument(info, 0);
  if (dup2(fd, STDERR_FILENO) < 0 || close(fd) != 0) throw_errno(info.Env(), "dup2");
}

// memoryFile(name): the descriptor of a new file that has no place on any disk.
Napi::Value memory_file(const Napi::CallbackInfo &info) {
  int fd = memfd_create(info[0].As<Napi::String>().Utf8Value().c_str(), MFD_CLOEXEC);
  if (fd < 0) throw_errno(info.Env(), "memfd_create");
  return Napi::Number::New(info.Env(), fd);
}

// rejoinGroup(value): see node_signals.h.
void rejoin(const Napi::CallbackInfo &info) {
  rejoin_group(info[0].As<Napi::String>().Utf8Value().c_str());
}

// demangle(symbol): the C++ name, or undefined when the symbol is not a mangled one.
Napi::Value demangle(const Napi::CallbackInfo &info) {
  std::string symbol = info[0].As<Napi::String>().Utf8Value();
  // Without this test a function named `f` would come back as the type `float`.
  if (symbol.compare(0, 2, "_Z") != 0) return info.Env().Undefined();
  char *name = abi::__cxa_demangle(symbol.c_str(), nullptr, nullptr, nullptr);
  if (!name) return info.Env().Undefined();
  std::string text(name);
  std::free(name);
  return Napi::String::New(info.Env(), text);
}

Napi::Object init(Napi::Env env, Napi::Object exports) {
  exports.Set("receive", Napi::Function::New(env, receive_all));
  exports.Set("send", Napi::Function::New(env, send_all));
  exports.Set("closeOnExec", Napi::Function::New(env, close_on_exec));
  exports.Set("restoreStderr", Napi::Function::New(env, restore_stderr));
  exports.Set("memoryFile", Napi::Function::New(env, memory_file));
  exports.Set("rejoinGroup", Napi::Function::New(env, rejoin));
  exports.Set("demangle", Napi::Function::New(env, demangle));
  return exports;
}

} // namespace

NODE_API_MODULE(tsreorder, init)
