// The DateStyle setting.

#include <algorithm>
#include <optional>

#include "engine/types/ascii.h"
#include "engine/types/eval_context.h"
#include "engine/types/forms.h"

namespace rigor {
namespace {

struct DateStyleWord {
  std::string_view word;  // The first for each meaning is the one shown.
  std::optional<DateStyle::Format> format;
  std::optional<DateStyle::Order> order;
};

constexpr DateStyleWord kDateStyleWords[] = {
    {"ISO", DateStyle::Format::kIso, {}},
    {"SQL", DateStyle::Format::kSql, {}},
    {"Postgres", DateStyle::Format::kPostgres, {}},
    {"German", DateStyle::Format::kGerman, {}},
    {"YMD", {}, DateStyle::Order::kYmd},
    {"DMY", {}, DateStyle::Order::kDmy},
    {"MDY", {}, DateStyle::Order::kMdy},
    {"Euro", {}, DateStyle::Order::kDmy},
    {"European", {}, DateStyle::Order::kDmy},
    {"US", {}, DateStyle::Order::kMdy},
    {"NonEuro", {}, DateStyle::Order::kMdy},
    {"NonEuropean", {}, DateStyle::Order::kMdy},
};

// Sets `slot`. False if an earlier word gave it another value.
template <typename T>
bool MergeChoice(std::optional<T>& slot, std::optional<T> choice) {
  if (!slot) slot = choice;
  return !choice || slot == choice;
}

}  // namespace

DateStyle ParseDateStyle(std::string_view text, DateStyle current) {
  const auto invalid = [&](std::string detail) {
    return SqlError(sqlstate::kInvalidParameterValue, R"(invalid value for parameter "DateStyle": "{}")",
                    Excerpt(text))
        .Detail(std::move(detail));
  };
  DateStyleWord chosen;
  for (std::string_view rest = ascii::Trim(text); !rest.empty(); ascii::Take(rest, ',')) {
    const std::string_view word = ascii::Trim(ascii::TakeWhile(rest, [](char c) { return c != ','; }));
    if (ascii::EqualsIgnoringCase(word, "default")) {
      current = {};
      continue;
    }
    const auto* known = std::ranges::find_if(kDateStyleWords, [&](const DateStyleWord& entry) {
      return ascii::EqualsIgnoringCase(entry.word, word);
    });
    if (known == std::end(kDateStyleWords))
      throw invalid(fmt::format("Unrecognized key word: \"{}\".", Excerpt(word)));
    if (!MergeChoice(chosen.format, known->format) || !MergeChoice(chosen.order, known->order)) {
      throw invalid("Conflicting \"datestyle\" specifications.");
    }
  }
  if (chosen.format == DateStyle::Format::kGerman) current.order = DateStyle::Order::kDmy;
  return {chosen.format.value_or(current.format), chosen.order.value_or(current.order)};
}

std::string DateStyleName(DateStyle style) {
  return fmt::format(
      "{}, {}", std::ranges::find(kDateStyleWords, std::optional(style.format), &DateStyleWord::format)->word,
      std::ranges::find(kDateStyleWords, std::optional(style.order), &DateStyleWord::order)->word);
}

}  // namespace rigor
