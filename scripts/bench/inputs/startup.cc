// So little that compiling it is nearly all start-up.

int answer() { return 42; }
