#include "engine/session/settings/settings.h"

#include <absl/strings/ascii.h>
#include <absl/strings/str_join.h>
#include <absl/strings/str_split.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <numeric>

#include "common/error.h"
#include "engine/types/io.h"

namespace rigor::session {
namespace {

struct Multiple {
  std::string_view suffix;
  int64_t factor;
};

// Largest first, in bytes and in microseconds.
constexpr Multiple kSizes[] = {
    {"TB", int64_t{1} << 40}, {"GB", 1 << 30}, {"MB", 1 << 20}, {"kB", 1 << 10}, {"B", 1}};
constexpr Multiple kDurations[] = {{"d", 86'400'000'000}, {"h", 3'600'000'000}, {"min", 60'000'000},
                                   {"s", 1'000'000},      {"ms", 1000},         {"us", 1}};

struct UnitInfo {
  std::string_view name;
  int64_t factor;
  std::span<const Multiple> multiples;
};

UnitInfo InfoOf(Unit unit) {
  switch (unit) {
    case Unit::kKilobytes: return {"kB", 1 << 10, kSizes};
    case Unit::kPages: return {"8kB", 8 << 10, kSizes};
    case Unit::kMegabytes: return {"MB", 1 << 20, kSizes};
    case Unit::kMilliseconds: return {"ms", 1000, kDurations};
    case Unit::kSeconds: return {"s", 1'000'000, kDurations};
    case Unit::kNone: break;
  }
  return {"", 1, {}};
}

std::string LowerCase(std::string_view text) { return absl::AsciiStrToLower(std::string(text)); }

SqlError InvalidValue(const SettingDefinition& definition, std::string_view text) {
  return {sqlstate::kInvalidParameterValue, "invalid value for parameter \"{}\": \"{}\"", definition.name,
          text};
}

int64_t ParseInteger(const SettingDefinition& definition, std::string_view text) {
  const UnitInfo unit = InfoOf(definition.unit);
  const std::string digits(text);
  char* end = nullptr;
  double value = std::strtod(digits.c_str(), &end);
  if (end == digits.c_str() || !std::isfinite(value)) throw InvalidValue(definition, text);

  if (const std::string suffix = LowerCase(std::string(absl::StripAsciiWhitespace(end))); !suffix.empty()) {
    const auto multiple =
        std::ranges::find(unit.multiples, suffix, [](const Multiple& m) { return LowerCase(m.suffix); });
    if (unit.multiples.empty()) throw InvalidValue(definition, text);
    if (multiple == unit.multiples.end()) {
      const auto add_suffix = [](std::string* out, const Multiple& m) { *out += m.suffix; };
      throw InvalidValue(definition, text)
          .Hint("Valid units for this parameter are " + absl::StrJoin(unit.multiples, ", ", add_suffix) +
                ".");
    }
    value = value * static_cast<double>(multiple->factor) / static_cast<double>(unit.factor);
  }
  value = std::rint(value);
  if (value < static_cast<double>(definition.minimum) || value > static_cast<double>(definition.maximum)) {
    throw SqlError(sqlstate::kInvalidParameterValue,
                   "{:.0f}{}{} is outside the valid range for parameter \"{}\" ({} .. {})", value,
                   unit.name.empty() ? "" : " ", unit.name, definition.name, definition.minimum,
                   definition.maximum);
  }
  return static_cast<int64_t>(value);
}

bool IsCustomName(std::string_view name) {
  const std::vector<std::string> parts = absl::StrSplit(std::string(name), '.');
  return parts.size() > 1 && std::ranges::all_of(parts, [](const std::string& part) {
           return !part.empty() && !absl::ascii_isdigit(part[0]) && std::ranges::all_of(part, [](char c) {
             return absl::ascii_isalnum(c) || c == '_' || c == '$' || !absl::ascii_isascii(c);
           });
         });
}

// How many characters must be added, removed or replaced to make one of the other.
size_t EditDistance(std::string_view left, std::string_view right) {
  std::vector<size_t> costs(right.size() + 1);
  std::iota(costs.begin(), costs.end(), 0);
  for (const char c : left) {
    size_t diagonal = costs[0]++;
    for (size_t i = 1; i < costs.size(); ++i) {
      const size_t cost = std::min({costs[i] + 1, costs[i - 1] + 1, diagonal + (c == right[i - 1] ? 0 : 1)});
      diagonal = std::exchange(costs[i], cost);
    }
  }
  return costs.back();
}

}  // namespace

SqlError UnknownSetting(std::string_view name) {
  const std::string wrong = LowerCase(name.substr(0, kMaxNameBytes));
  std::string hint;
  size_t least = (wrong.size() + 2) / 3 + 1;
  for (const SettingDefinition& definition : SettingDefinitions()) {
    if (const size_t distance = EditDistance(wrong, LowerCase(definition.name)); distance < least) {
      least = distance;
      hint = fmt::format("Perhaps you meant \"{}\".", definition.name);
    }
  }
  return SqlError(sqlstate::kUndefinedObject, "unrecognized configuration parameter \"{}\"", name).Hint(hint);
}

const SettingDefinition* FindSetting(std::string_view name) {
  static const auto by_name = [] {
    std::map<std::string, const SettingDefinition*> map;
    for (const SettingDefinition& definition : SettingDefinitions())
      map[LowerCase(definition.name)] = &definition;
    return map;
  }();
  const auto found = by_name.find(LowerCase(name));
  return found == by_name.end() ? nullptr : found->second;
}

const SettingDefinition* RequireSetting(std::string_view name) {
  const SettingDefinition* definition = FindSetting(name);
  if (definition == nullptr && !IsCustomName(name)) throw UnknownSetting(name);
  return definition;
}

std::string_view UnitName(Unit unit) { return InfoOf(unit).name; }

std::vector<std::string> ChoicesOf(const SettingDefinition& definition) {
  if (definition.kind == SettingKind::kBool) return {"off", "on"};
  return absl::StrSplit(std::string(definition.choices), ',', absl::SkipEmpty());
}

int64_t ParseChoice(const SettingDefinition& definition, std::string_view text) {
  const std::vector<std::string> choices = ChoicesOf(definition);
  auto found = std::ranges::find(choices, LowerCase(text));
  if (const std::optional<bool> truth = ParseBool(text); truth && found == choices.end()) {
    found = std::ranges::find(choices, *truth ? "on" : "off");
  }
  if (found != choices.end()) return found - choices.begin();
  if (definition.kind == SettingKind::kBool) {
    throw SqlError(sqlstate::kInvalidParameterValue, "parameter \"{}\" requires a Boolean value",
                   definition.name);
  }
  throw InvalidValue(definition, text).Hint("Available values: " + absl::StrJoin(choices, ", ") + ".");
}

Settings::Settings() : entries_(SettingDefinitions().size()) {
  for (const SettingDefinition& definition : SettingDefinitions()) {
    Set(definition, definition.default_value, SettingSource::kDefault);
  }
}

void Settings::Set(const SettingDefinition& definition, std::string_view text, SettingSource source) {
  std::string usual;
  int64_t number = 0;
  if (definition.kind == SettingKind::kString) {
    usual = definition.interpret != nullptr ? definition.interpret(*this, text) : std::string(text);
  } else if (definition.kind == SettingKind::kInteger) {
    number = ParseInteger(definition, text);
    usual = std::to_string(number);
  } else {
    number = ParseChoice(definition, text);
    usual = ChoicesOf(definition)[number];
  }
  if ((definition.flags & kOnlyDefault) != 0 && usual != definition.default_value) {
    throw Unsupported(fmt::format("{} = '{}'", definition.name, usual));
  }
  if (definition.store != nullptr) definition.store(*this, number);
  entries_[&definition - SettingDefinitions().data()] = {std::move(usual), source};
}

void Settings::Configure(std::string_view name, std::string_view text, SettingSource source) {
  CheckUtf8(text);
  const SettingDefinition* definition = RequireSetting(name);
  if (definition == nullptr) return SetCustom(name, text);
  if (definition->context == SettingContext::kInternal || (definition->flags & kOfSession) != 0) {
    throw SqlError(sqlstate::kCantChangeRuntimeParam, "parameter \"{}\" cannot be changed", definition->name);
  }
  Set(*definition, text, source);
}

void Settings::SetCustom(std::string_view name, std::string_view text) {
  const std::string key = LowerCase(name);
  if (custom_.size() >= kMaxCustomSettings && !custom_.contains(key)) {
    throw SqlError(sqlstate::kProgramLimitExceeded, "a session can have at most {} custom settings",
                   kMaxCustomSettings);
  }
  custom_[key] = text;
}

void Settings::Restore(const SettingDefinition& definition, const Settings& from) {
  Set(definition, from.Text(definition), from.SourceOf(definition));
}

void Settings::RestoreAll(const Settings& from) {
  for (const SettingDefinition& definition : SettingDefinitions()) {
    if ((definition.flags & kOfSession) == 0 && SourceOf(definition) == SettingSource::kSession)
      Restore(definition, from);
  }
  for (auto& [name, text] : custom_) text = from.Custom(name).value_or("");
}

void Settings::FollowServer(const Settings& before, const Settings& after) {
  for (const SettingDefinition& definition : SettingDefinitions()) {
    if (SourceOf(definition) <= SettingSource::kCommandLine) Restore(definition, after);
  }
  for (const auto& [name, text] : before.custom_) {
    if (Custom(name) == text) custom_.erase(name);
  }
  custom_.insert(after.custom_.begin(), after.custom_.end());
}

std::string Settings::Show(const SettingDefinition& definition) const {
  const std::string& text = Text(definition);
  if (definition.unit == Unit::kNone) return text;
  const UnitInfo unit = InfoOf(definition.unit);
  const int64_t amount = std::stoll(text) * unit.factor;
  for (const Multiple& multiple : unit.multiples) {
    if (amount > 0 && amount % multiple.factor == 0)
      return fmt::format("{}{}", amount / multiple.factor, multiple.suffix);
  }
  return text;
}

std::optional<std::string> Settings::Custom(std::string_view name) const {
  const auto found = custom_.find(LowerCase(name));
  return found == custom_.end() ? std::nullopt : std::optional(found->second);
}

}  // namespace rigor::session
