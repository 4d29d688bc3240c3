// What the demo times: counting words in a hash table, with no header to read.

template <unsigned Size> class Tally {
  unsigned hashes[Size] = {}, counts[Size] = {};

public:
  unsigned add(unsigned hash) {
    unsigned at = hash % Size;
    while (counts[at] && hashes[at] != hash) at = (at + 1) % Size;
    hashes[at] = hash;
    return ++counts[at];
  }
};

unsigned commonest(const char *text) {
  Tally<4096> tally;
  unsigned most = 0;
  while (*text) {
    unsigned hash = 0;
    for (; *text > ' '; text++) hash = 31 * hash + *text;
    if (unsigned count = tally.add(hash); count > most) most = count;
    if (*text) text++;
  }
  return most;
}
