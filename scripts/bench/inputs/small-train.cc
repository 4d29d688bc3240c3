// What the demo records: a search tree, with no header to read.

struct Node {
  int key;
  Node *left, *right;
};

Node *insert(Node *tree, int key) {
  if (!tree) return new Node{key, nullptr, nullptr};
  Node *&side = key < tree->key ? tree->left : tree->right;
  side = insert(side, key);
  return tree;
}

template <typename Visit> void walk(const Node *tree, Visit visit) {
  for (; tree; tree = tree->right) {
    walk(tree->left, visit);
    visit(tree->key);
  }
}

long total(const int *keys, int count) {
  Node *tree = nullptr;
  for (int i = 0; i < count; i++) tree = insert(tree, keys[i]);
  long sum = 0;
  walk(tree, [&](int key) { sum += key; });
  return sum;
}
