// How much overhead windows may cost. tuning.h describes the rate at which it is earned.
#pragma once

#include "tuning.h"

#include <algorithm>
#include <cmath>

class WindowBudget {
public:
  /// The program has run for this much more of its own time.
  void earn(Seconds time) {
    elapsed += time;
    balance = std::min(MOST_SAVED, balance + time * rate());
  }
  void spend(Seconds overhead) { balance -= overhead; }

  bool allowsWindow() const { return balance >= 0; }
  Seconds timeToRepay() const { return -balance / rate(); }
  Seconds runTime() const { return elapsed; }

private:
  double rate() const {
    double decay = std::pow(std::max(1.0, elapsed / FULL_RATE_TIME), -RATE_DECAY);
    return std::max(LOWEST_RATE, FULL_RATE * decay);
  }

  Seconds elapsed = 0;
  Seconds balance = 0;
};
