#include "tests/history/brute_force.h"

#include <algorithm>
#include <map>
#include <set>
#include <sstream>

namespace rigor::brute_force {
namespace {

constexpr int kMostTransactions = 4;

bool Changes(const Step& step) { return step.action == 'w' || step.action == 'i'; }

bool Conflict(const Step& one, const Step& other) {
  return one.txn != other.txn && one.item != 0 && one.item == other.item &&
         (one.action != other.action || one.action == 'w');
}

int EndOf(const Steps& steps, int txn) {
  return std::ranges::find_if(steps, [&](const Step& step) { return step.txn == txn && step.item == 0; }) -
         steps.begin();
}

bool Commits(const Steps& steps, int txn) { return steps[EndOf(steps, txn)].action == 'c'; }

// What each read sees, and each item holds at the end, if the steps run in this order. A value is the set of
// changes that made it.
std::map<int, std::set<int>> View(const Steps& steps, const std::vector<int>& places) {
  std::map<int, std::set<int>> view;
  for (const int at : places) {
    std::set<int>& value = view[-steps[at].item - 1];
    if (steps[at].action == 'r') view[at] = value;
    if (steps[at].action == 'w') value.clear();
    if (Changes(steps[at])) value.insert(at);
  }
  return view;
}

bool ReadsFrom(const Steps& steps, int read, int change) {
  const auto stands = [&](int at) {
    return Commits(steps, steps[at].txn) || EndOf(steps, steps[at].txn) > read;
  };
  for (int at = change + 1; at < read; ++at) {
    if (steps[at].action == 'w' && steps[at].item == steps[read].item && stands(at)) return false;
  }
  return steps[read].action == 'r' && Changes(steps[change]) && stands(change);
}

// A transaction must hold the lock for a step at least from that step to its lock point. Steps happen at
// multiples of kTick, which leaves room for all lock points in any order between two.
bool PlaceLockPoints(const Steps& steps, std::vector<int>& points) {
  constexpr int kTick = kMostTransactions + 1;
  const int count = std::ssize(steps);
  const int txn = std::ssize(points) + 1;
  const int first = std::ranges::find(steps, txn, &Step::txn) - steps.begin();
  if (first == count) return true;
  for (int point = kTick * (first - 1); point <= kTick * EndOf(steps, txn); ++point) {
    bool fits = point % kTick != 0;
    for (int own = 0; fits && own < count; ++own) {
      for (int other = 0; fits && steps[own].txn == txn && other < count; ++other) {
        if (steps[other].txn > txn || !Conflict(steps[own], steps[other])) continue;
        const int other_point = points[steps[other].txn - 1];
        fits = std::max(kTick * own, point) < std::min(kTick * other, other_point) ||
               std::max(kTick * other, other_point) < std::min(kTick * own, point);
      }
    }
    points.push_back(point);
    if (fits && PlaceLockPoints(steps, points)) return true;
    points.pop_back();
  }
  return false;
}

}  // namespace

Steps RandomSteps(Dice& dice) {
  const int txns = 2 + dice.Below(kMostTransactions - 1);
  const uint64_t items = 1 + dice.Below(3);
  const std::string_view actions = dice.OneIn(3) ? "rrwwii" : dice.OneIn(2) ? "rwwwww" : "rrrwww";
  Steps steps;
  for (int txn = 1; txn <= txns; ++txn) {
    size_t at = 0;
    const auto insert = [&](Step step) {
      at += dice.Below(steps.size() - at + 1);
      steps.insert(steps.begin() + at++, step);
    };
    for (uint64_t left = 1 + dice.Below(3); left > 0; --left) {
      insert({actions[dice.Below(actions.size())], txn, static_cast<char>('x' + dice.Below(items))});
    }
    insert({dice.OneIn(6) ? 'a' : 'c', txn});
  }
  return steps;
}

std::string Spell(const Steps& steps) {
  std::string text;
  for (const Step& step : steps) {
    text +=
        fmt::format("{}{}{} ", step.action, step.txn, step.item != 0 ? fmt::format("[{}]", step.item) : "");
  }
  return text;
}

Steps Read(const std::string& spelled) {
  Steps steps;
  std::istringstream words(spelled);
  for (std::string word; words >> word;)
    steps.push_back({word[0], word[1] - '0', word.size() > 2 ? word[3] : '\0'});
  return steps;
}

bool KeepsConflicts(const Steps& steps, const std::vector<int>& order) {
  for (auto later = steps.begin(); later != steps.end(); ++later) {
    for (auto earlier = steps.begin(); earlier != later; ++earlier) {
      if (Conflict(*earlier, *later) && Commits(steps, earlier->txn) && Commits(steps, later->txn) &&
          std::ranges::find(order, earlier->txn) >= std::ranges::find(order, later->txn)) {
        return false;
      }
    }
  }
  return true;
}

bool KeepsView(const Steps& steps, const std::vector<int>& order) {
  std::vector<int> places;
  for (int at = 0; at < std::ssize(steps); ++at) {
    if (Commits(steps, steps[at].txn)) places.push_back(at);
  }
  std::vector<int> serial = places;
  std::ranges::stable_sort(serial, {}, [&](int at) { return std::ranges::find(order, steps[at].txn); });
  return View(steps, places) == View(steps, serial);
}

Verdicts Judge(const Steps& steps) {
  Verdicts verdicts;
  std::vector<int> order;
  for (const Step& step : steps) {
    if (step.action == 'c') order.push_back(step.txn);
  }
  std::ranges::sort(order);
  do {
    verdicts.conflict_serializable |= KeepsConflicts(steps, order);
    verdicts.view_serializable |= KeepsView(steps, order);
  } while (std::ranges::next_permutation(order).found);

  for (int later = 0; later < std::ssize(steps); ++later) {
    for (int earlier = 0; earlier < later; ++earlier) {
      const int end = EndOf(steps, steps[earlier].txn);
      if (!Conflict(steps[earlier], steps[later]) || end < later) continue;
      verdicts.rigorous = false;
      verdicts.strict &= !Changes(steps[earlier]);
      if (!ReadsFrom(steps, later, earlier)) continue;
      verdicts.cascadeless = false;
      verdicts.recoverable &= !Commits(steps, steps[later].txn) ||
                              (Commits(steps, steps[earlier].txn) && end < EndOf(steps, steps[later].txn));
    }
  }
  std::vector<int> points;
  verdicts.two_phase = PlaceLockPoints(steps, points);
  return verdicts;
}

}  // namespace rigor::brute_force
