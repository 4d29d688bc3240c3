// Prints each instruction on which the emulator and the processor differ, and then some counts.
//
//   lockstep forms SEED ROUNDS               every form of instruction, ROUNDS times each
//   lockstep run PROGRAM [ROUTINE:SLOT]...   a program, from its int3 to its end
//
// It is built with -fno-access-control, and as one file with the emulator, which is quicker.

#include "emulator/emulator.cc"
#include "emulator/integer.cc"
#include "emulator/pages.cc"
#include "emulator/routines.cc"
#include "emulator/vector.cc"
#include "process/binary.cc"
#include "process/system.cc"
#define INT3 SPACE_INT3
#include "process/space.cc"

#include "forms.h"

#include <set>

namespace {

/// A form is passed over when it has been unclaimed or invalid this often, and nothing else.
constexpr int FRUITLESS_TRIES = 8;
/// Most operands of a division overflow, for one.
constexpr int MOST_TRIES = 400;

void tryForms(uint64_t seed, int rounds) {
  Bench bench(seed);
  Stepper stepper(bench.child, {});
  int forms = 0, compared = 0;
  for (const Form &form : allForms()) {
    int counts[FAULTED + 1] = {};
    for (int tries = 0; counts[SAME] < rounds && tries < MOST_TRIES + rounds; tries++) {
      bench.prepare(form);
      stepper.forgetCode();
      counts[stepper.compare(Bench::DATA)]++;
      if (counts[DIFFERENT] || (tries >= FRUITLESS_TRIES && !counts[SAME] && !counts[FAULTED]))
        break;
    }
    if (counts[FAULTED] && !counts[SAME] && !counts[DIFFERENT] && !counts[INVALID])
      printf("opcode %x /%d is claimed, and always faults\n", form.opcode, form.operation);
    forms += counts[SAME] > 0;
    compared += counts[SAME];
  }
  printf("{\"forms\": %d, \"compared\": %d}\n", forms, compared);
}

void run(char *program, char **slotArguments) {
  pid_t child = fork();
  if (child == 0) trace(PTRACE_TRACEME, 0), execl(program, program, nullptr), _exit(1);
  waitpid(child, nullptr, 0);
  trace(PTRACE_SETOPTIONS, child, 0, PTRACE_O_EXITKILL);
  trace(PTRACE_CONT, child);
  waitpid(child, nullptr, 0);

  std::vector<Slot> slots;
  for (Slot slot; *slotArguments; slots.push_back(slot))
    sscanf(*slotArguments++, "%lu:%lx", &slot.routine, &slot.address);
  Stepper stepper(child, slots);
  int counts[FAULTED + 1] = {};
  std::set<uint64_t> routines;
  for (bool isRunning = true; isRunning;) {
    Verdict verdict = stepper.compare();
    counts[verdict]++;
    if (verdict == SAME && stepper.routine) routines.insert(*stepper.routine);
    if (verdict >= INVALID) puts("the program faults");
    isRunning = verdict == UNCLAIMED ? stepper.step() == SIGTRAP : verdict < INVALID;
  }
  printf("{\"compared\": %d, \"unclaimed\": %d, \"routines\": %zu}\n", counts[SAME],
         counts[UNCLAIMED], routines.size());
}

} // namespace

int main(int, char **argv) {
  // A step that need not wake another processor is several times quicker.
  cpu_set_t one;
  CPU_ZERO(&one);
  CPU_SET(sched_getcpu(), &one);
  sched_setaffinity(0, sizeof one, &one);
  if (argv[1] == std::string("forms"))
    tryForms(atoi(argv[2]), atoi(argv[3]));
  else
    run(argv[2], argv + 3);
}
