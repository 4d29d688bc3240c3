// Runs a file of SQL a number of times, each time on a new database in memory, and prints the rows
// of the last run.

#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>

static int print_row(void *wanted, int columns, char **values, char **names) {
  (void)names;
  for (int i = 0; wanted && i < columns; i++) {
    printf("%s%c", values[i] ? values[i] : "NULL", i + 1 < columns ? '|' : '\n');
  }
  return 0;
}

int main(int argc, char **argv) {
  FILE *file = argc == 3 ? fopen(argv[1], "r") : NULL;
  char *sql = NULL;
  size_t capacity = 0;
  if (!file || getdelim(&sql, &capacity, '\0', file) < 0) {
    fprintf(stderr, "usage: %s FILE.sql TIMES\n", argv[0]);
    return 2;
  }
  for (int left = atoi(argv[2]); left > 0; left--) {
    sqlite3 *db;
    if (sqlite3_open(":memory:", &db) || sqlite3_exec(db, sql, print_row, left == 1 ? db : 0, 0)) {
      fprintf(stderr, "%s: %s\n", argv[1], sqlite3_errmsg(db));
      return 1;
    }
    sqlite3_close(db);
  }
  return 0;
}
