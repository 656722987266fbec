#include "engine/types/datetime/time_zone.h"

#include <absl/time/time.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <fstream>
#include <map>
#include <mutex>
#include <sstream>

#include "common/error.h"
#include "engine/types/ascii.h"
#include "engine/types/datetime/calendar.h"
#include "engine/types/datetime/posix_zone.h"
#include "engine/types/datetime/text_form.h"
#include "engine/types/forms.h"

namespace rigor {

struct TimeZone::Rules {
  absl::TimeZone zone;
  std::optional<datetime::PosixZone> posix;  // If set, it stands in for `zone`.
};

namespace {

// The source of the database. Only names that it lists are loaded, so a client cannot name another file.
constexpr const char* kZoneSourcePath = "/usr/share/zoneinfo/tzdata.zi";
// Files beside the zones that PostgreSQL takes as names too.
constexpr std::string_view kZoneAliases[] = {"localtime", "posixrules"};
constexpr std::string_view kPosixFolder = "posix/";
constexpr size_t kMaxLoadedZones = 10'000;

struct ZoneAbbreviation {
  std::string_view name;
  int16_t minutes_east;
};

constexpr ZoneAbbreviation kZoneAbbreviations[] = {
    {"z", 0},      {"utc", 0},    {"gmt", 0},    {"ut", 0},     {"uct", 0},    {"zulu", 0},    {"acdt", 630},
    {"acst", 570}, {"adt", -180}, {"aedt", 660}, {"aest", 600}, {"aft", 270},  {"akdt", -480}, {"akst", -540},
    {"art", -180}, {"ast", -240}, {"awst", 480}, {"bdt", 360},  {"bot", -240}, {"brst", -120}, {"brt", -180},
    {"bst", 60},   {"cdt", -300}, {"cest", 120}, {"cet", 60},   {"cot", -300}, {"cst", -360},  {"eat", 180},
    {"edt", -240}, {"eest", 180}, {"eet", 120},  {"est", -300}, {"fet", 180},  {"fjt", 720},   {"hkt", 480},
    {"hst", -600}, {"ict", 420},  {"idt", 180},  {"ist", 120},  {"jst", 540},  {"kst", 540},   {"mdt", -360},
    {"mest", 120}, {"mesz", 120}, {"met", 60},   {"mez", 60},   {"mmt", 390},  {"msd", 240},   {"msk", 180},
    {"mst", -420}, {"mut", 240},  {"myt", 480},  {"ndt", -150}, {"npt", 345},  {"nst", -210},  {"nzdt", 780},
    {"nzst", 720}, {"pdt", -420}, {"pet", -300}, {"pht", 480},  {"pkt", 300},  {"pst", -480},  {"sast", 120},
    {"sgt", 480},  {"uyt", -180}, {"uzt", 300},  {"vet", -240}, {"wat", 60},   {"wet", 0},
};

// From the lower-case name to the proper one.
const std::map<std::string, std::string>& ZoneNames() {
  static const std::map<std::string, std::string> kNames = [] {
    std::map<std::string, std::string> names = {{"utc", "UTC"}};
    std::ifstream source(kZoneSourcePath);
    for (std::string line; std::getline(source, line);) {
      if (!line.starts_with("Z ") && !line.starts_with("L ")) continue;
      const std::string name =
          line[0] == 'Z' ? line.substr(2, line.find(' ', 2) - 2) : line.substr(line.rfind(' ') + 1);
      names[ascii::Lower(name)] = name;
    }
    return names;
  }();
  return kNames;
}

// The proper spelling of a name that stands for a file of the database.
std::optional<std::string> ZoneFileName(std::string_view name) {
  // PostgreSQL lacks this one, but it is a common value of TZ, which a container passes on.
  if (name == ":/etc/localtime") return "localtime";
  ascii::Take(name, ':');
  std::string key = ascii::Lower(name);
  if (std::ranges::count(kZoneAliases, key) != 0) return key;
  const std::string folder(key.starts_with(kPosixFolder) ? kPosixFolder : "");
  const auto listed = ZoneNames().find(key.substr(folder.size()));
  return listed == ZoneNames().end() ? std::nullopt : std::optional(folder + listed->second);
}

bool LoadZoneFile(std::string_view name, absl::TimeZone& zone) {
  // That folder repeats the others, and not every system has it.
  if (name.starts_with(kPosixFolder)) name.remove_prefix(kPosixFolder.size());
  // Under the bare name, Abseil would follow TZ.
  return absl::LoadTimeZone(name == "localtime" ? "/etc/localtime" : std::string(name), &zone);
}

int64_t UnixSecondsOf(int64_t time) {
  return datetime::FloorDivide(time, datetime::kMicrosPerSecond) + datetime::kUnixSecondsOfEpoch;
}

absl::TimeZone::CivilInfo LookUpInstant(const absl::TimeZone& zone, int64_t utc) {
  return zone.At(absl::FromUnixSeconds(UnixSecondsOf(utc)));
}

// Seconds east, if the setting is given as an amount and not as a name.
std::optional<double> OffsetInSetting(std::string_view text) {
  if (ascii::StartsWithIgnoringCase(text, "interval")) {
    std::string_view quoted = ascii::Trim(text.substr(std::string_view("interval").size()));
    if (!ascii::Take(quoted, '\'') || !quoted.ends_with('\'')) return std::nullopt;
    const Interval interval = datetime::ParseInterval(quoted.substr(0, quoted.size() - 1), kNoTypmod, {});
    if (interval.months != 0 || interval.days != 0) return std::nullopt;
    return static_cast<double>(interval.microseconds) / datetime::kMicrosPerSecond;
  }
  ascii::Take(text, '+');
  double hours = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), hours);
  if (error != std::errc() || end != text.end()) return std::nullopt;
  return hours * 3600;
}

}  // namespace

TimeZone TimeZone::Fixed(int32_t offset_seconds) {
  TimeZone zone;
  zone.offset_seconds_ = offset_seconds;
  return zone;
}

std::optional<TimeZone> TimeZone::Find(std::string_view name) {
  if (ascii::EqualsIgnoringCase(name, "utc")) return TimeZone();
  const std::optional<std::string> file = ZoneFileName(name);
  Rules rules;
  if (!file) {
    rules.posix = datetime::PosixZone::Parse(name);
    if (!rules.posix) return std::nullopt;
    if (!rules.posix->has_daylight_saving()) return Fixed(rules.posix->standard_offset());
  }
  static std::mutex latch;
  static auto& loaded = *new std::map<std::string, Rules>;
  const std::lock_guard guard(latch);
  const std::string key = file ? *file : ascii::Upper(name);
  auto found = loaded.find(key);
  if (found == loaded.end()) {
    if (file && !LoadZoneFile(*file, rules.zone)) return std::nullopt;
    if (!file && loaded.size() >= kMaxLoadedZones) {
      throw SqlError(sqlstate::kProgramLimitExceeded,
                     "more than {} time zones have been used since the start", kMaxLoadedZones)
          .Hint("Use a name from pg_timezone_names.");
    }
    found = loaded.emplace(key, std::move(rules)).first;
  }
  TimeZone zone;
  zone.rules_ = &found->second;
  return zone;
}

std::optional<TimeZone> TimeZone::FindAbbreviation(std::string_view abbreviation) {
  const auto* found =
      std::ranges::find(kZoneAbbreviations, ascii::Lower(abbreviation), &ZoneAbbreviation::name);
  if (found == std::end(kZoneAbbreviations)) return std::nullopt;
  return Fixed(found->minutes_east * 60);
}

std::vector<std::string> TimeZone::Names() {
  std::vector<std::string> names;
  for (const auto& [key, name] : ZoneNames()) names.push_back(name);
  std::ranges::sort(names);
  return names;
}

bool TimeZone::has_one_offset() const {
  absl::TimeZone::CivilTransition transition;
  return rules_ == nullptr ||
         (!rules_->posix && !rules_->zone.NextTransition(absl::InfinitePast(), &transition));
}

int32_t TimeZone::OffsetAtInstant(int64_t utc) const {
  if (rules_ == nullptr) return offset_seconds_;
  return rules_->posix ? rules_->posix->OffsetAt(UnixSecondsOf(utc))
                       : LookUpInstant(rules_->zone, utc).offset;
}

int32_t TimeZone::OffsetAtLocal(int64_t local) const {
  if (rules_ == nullptr) return offset_seconds_;
  const int64_t seconds = UnixSecondsOf(local);
  if (rules_->posix) return rules_->posix->OffsetAtLocal(seconds);
  const absl::TimeZone::TimeInfo info = rules_->zone.At(absl::CivilSecond(1970) + seconds);
  return static_cast<int32_t>(seconds - absl::ToUnixSeconds(std::max(info.pre, info.post)));
}

std::string TimeZone::AbbreviationAt(int64_t utc) const {
  if (rules_ != nullptr && rules_->posix) return rules_->posix->AbbreviationAt(UnixSecondsOf(utc));
  if (rules_ != nullptr) return LookUpInstant(rules_->zone, utc).zone_abbr;
  return offset_seconds_ == 0 ? "UTC" : datetime::OffsetText(offset_seconds_);
}

bool TimeZone::IsDaylightSavingAt(int64_t utc) const {
  if (rules_ == nullptr) return false;
  return rules_->posix ? rules_->posix->IsDaylightSavingAt(UnixSecondsOf(utc))
                       : LookUpInstant(rules_->zone, utc).is_dst;
}

TimeZoneSetting ParseTimeZoneSetting(std::string_view text) {
  if (ascii::EqualsIgnoringCase(text, "utc")) return {TimeZone(), "UTC"};
  const std::optional<double> offset = OffsetInSetting(text);
  if (offset && std::abs(*offset) < (datetime::kMaxOffsetHours + 1) * 3600) {
    const auto seconds = static_cast<int32_t>(*offset);
    const std::string east = datetime::OffsetText(seconds);
    return {TimeZone::Fixed(seconds), fmt::format("<{}>{}{}", east, seconds < 0 ? '+' : '-', east.substr(1))};
  }
  const std::optional<TimeZone> zone = TimeZone::Find(text);
  if (!zone) {
    throw SqlError(sqlstate::kInvalidParameterValue, R"(invalid value for parameter "TimeZone": "{}")",
                   Excerpt(text));
  }
  return {*zone, ZoneFileName(text).value_or(ascii::Upper(text))};
}

}  // namespace rigor
