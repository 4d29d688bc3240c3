// What clang is profiled on: an interpreter for arithmetic, with classes, strings and exceptions.

#include <cctype>
#include <map>
#include <memory>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

using Scope = std::map<std::string, double>;

struct Expression {
  virtual ~Expression() = default;
  virtual double evaluate(Scope &scope) const = 0;
};
using Tree = std::unique_ptr<Expression>;

struct Number : Expression {
  explicit Number(double value) : value(value) {}
  double evaluate(Scope &) const override { return value; }
  double value;
};

struct Variable : Expression {
  explicit Variable(std::string name) : name(std::move(name)) {}
  double evaluate(Scope &scope) const override {
    auto found = scope.find(name);
    if (found == scope.end()) throw std::runtime_error("unknown variable " + name);
    return found->second;
  }
  std::string name;
};

struct Operation : Expression {
  Operation(char sign, Tree left, Tree right)
      : sign(sign), left(std::move(left)), right(std::move(right)) {}
  double evaluate(Scope &scope) const override {
    double a = left->evaluate(scope), b = right->evaluate(scope);
    switch (sign) {
    case '+':
      return a + b;
    case '-':
      return a - b;
    case '*':
      return a * b;
    default:
      if (b == 0) throw std::domain_error("division by zero");
      return a / b;
    }
  }
  char sign;
  Tree left, right;
};

class Parser {
public:
  explicit Parser(const std::string &text) {
    for (size_t at = 0; at < text.size();) {
      size_t end = at;
      while (end < text.size() && (std::isalnum(text[end]) || text[end] == '.')) end++;
      if (end == at) end++;
      if (!std::isspace(text[at])) tokens.push_back(text.substr(at, end - at));
      at = end;
    }
    tokens.emplace_back(";");
  }

  Tree parse(int level = 0) {
    static const std::string signs[] = {"+-", "*/"};
    if (level == 2) return atom();
    Tree tree = parse(level + 1);
    while (signs[level].find(tokens.at(next)[0]) != std::string::npos) {
      char sign = tokens[next++][0];
      tree = std::make_unique<Operation>(sign, std::move(tree), parse(level + 1));
    }
    return tree;
  }

private:
  Tree atom() {
    const std::string &token = tokens.at(next++);
    if (std::isdigit(token[0])) return std::make_unique<Number>(std::stod(token));
    if (token != "(") return std::make_unique<Variable>(token);
    Tree inner = parse();
    if (tokens.at(next++) != ")") throw std::invalid_argument("expected )");
    return inner;
  }

  std::vector<std::string> tokens;
  size_t next = 0;
};

std::string interpret(const std::string &program) {
  Scope scope{{"pi", 3.14159}, {"e", 2.71828}};
  std::istringstream lines(program);
  std::ostringstream results;
  for (std::string name, formula; lines >> name && std::getline(lines, formula);) {
    try {
      double value = Parser(formula).parse()->evaluate(scope);
      results << name << " = " << (scope[name] = value) << '\n';
    } catch (const std::exception &error) {
      results << name << ": " << error.what() << '\n';
    }
  }
  return results.str();
}
