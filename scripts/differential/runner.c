// Runs those of a batch's programs whose numbers it is given, each in a process of its own, and
// says how each ended. The first argument is the processor time that one may take, in milliseconds.

#include <stdio.h>
#include <stdlib.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

extern int (*const programs[])(int, char **);

int main(int count, char **args) {
  int limit = atoi(args[1]);
  for (int at = 2; at < count; at++) {
    printf("program %s: ", args[at]);
    fflush(stdout);
    if (fork() == 0) {
      struct itimerval timer = {.it_value = {limit / 1000, limit % 1000 * 1000}};
      setitimer(ITIMER_VIRTUAL, &timer, NULL);
      exit(programs[atoi(args[at])](1, args));
    }
    int status;
    wait(&status);
    printf("status %d\n", status);
  }
}
