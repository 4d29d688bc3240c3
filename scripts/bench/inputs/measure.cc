// What clang is measured on: routes and statistics, with templates, lambdas and numeric loops.

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numeric>
#include <optional>
#include <queue>
#include <tuple>
#include <unordered_map>

template <typename T, int N> struct Matrix {
  std::array<std::array<T, N>, N> cells{};

  Matrix operator*(const Matrix &other) const {
    Matrix product;
    for (int i = 0; i < N; i++)
      for (int k = 0; k < N; k++)
        for (int j = 0; j < N; j++) product.cells[i][j] += cells[i][k] * other.cells[k][j];
    return product;
  }

  Matrix power(unsigned exponent) const {
    if (exponent <= 1) return *this;
    Matrix half = (*this * *this).power(exponent / 2);
    return exponent % 2 ? half * *this : half;
  }
};

struct Road {
  long from, to;
  float length;
};

using Visitor = std::function<void(long town, float distance)>;

static void explore(const std::deque<Road> &roads, long start, const Visitor &visit) {
  std::unordered_multimap<long, const Road *> exits;
  for (const Road &road : roads) exits.emplace(road.from, &road);

  using Step = std::tuple<float, long>;
  std::priority_queue<Step, std::vector<Step>, std::greater<>> frontier;
  std::unordered_map<long, float> settled;
  for (frontier.emplace(0.f, start); !frontier.empty();) {
    auto [distance, town] = frontier.top();
    frontier.pop();
    if (!settled.try_emplace(town, distance).second) continue;
    visit(town, distance);
    auto [first, last] = exits.equal_range(town);
    std::for_each(first, last, [&, sofar = distance](const auto &exit) {
      frontier.emplace(sofar + exit.second->length, exit.second->to);
    });
  }
}

struct Summary {
  float median, deviation;
};

std::optional<Summary> summarize(const std::deque<Road> &roads, long start) {
  std::vector<float> distances;
  explore(roads, start, [&](long town, float distance) {
    if (town != start) distances.push_back(distance);
  });
  if (distances.empty()) return std::nullopt;
  std::sort(distances.begin(), distances.end());
  float mean = std::accumulate(distances.begin(), distances.end(), 0.f) / distances.size();
  float squares = std::transform_reduce(distances.begin(), distances.end(), 0.f, std::plus<>(),
                                        [mean](float x) { return (x - mean) * (x - mean); });
  return Summary{distances[distances.size() / 2], std::sqrt(squares / distances.size())};
}

unsigned walks(const std::deque<Road> &roads, unsigned steps) {
  Matrix<unsigned, 12> adjacent;
  for (const auto &[from, to, length] : roads) adjacent.cells[from % 12][to % 12] += length > 0;
  return adjacent.power(steps).cells[0][0];
}
