#include "engine/functions/text/regex/regex.h"

#include <absl/container/flat_hash_map.h>

#include <string>

namespace rigor {
namespace {

constexpr size_t kMaxPatternBytes = size_t{1} << 20;
constexpr size_t kCachedPatternsPerThread = 32;

std::shared_ptr<const regex::Engine> CompileRegex(std::string_view pattern, std::string_view flags) {
  if (pattern.size() + flags.size() > kMaxPatternBytes) throw regex::TooComplex();
  thread_local absl::flat_hash_map<std::string, std::shared_ptr<const regex::Engine>> cache;
  std::string key = std::string(flags).append(1, '\0').append(pattern);
  if (const auto found = cache.find(key); found != cache.end()) return found->second;
  const regex::Pattern parsed = regex::Parse(pattern, flags);
  std::shared_ptr<const regex::Engine> engine = regex::CompileForRe2(parsed);
  if (engine == nullptr) engine = regex::CompileForPcre2(parsed);
  if (cache.size() == kCachedPatternsPerThread) cache.clear();
  cache.emplace(std::move(key), engine);
  return engine;
}

}  // namespace

Regex::Regex(std::string_view text, std::string_view pattern, std::string_view flags,
             const EvalContext& context)
    : text_size_(text.size()), engine_(CompileRegex(pattern, flags)), search_(engine_->Open(text, context)) {}

Regex::Match Regex::Find(size_t start) {
  regex::Pieces pieces = start <= text_size_ ? search_->Find(start) : regex::Pieces{};
  if (pieces.empty()) return pieces;
  Match match(engine_->group_count() + 1);
  match[0] = pieces[0];
  for (size_t i = 1; i < pieces.size(); ++i) {
    const regex::Slot& slot = engine_->slots()[i];
    const std::optional<std::string_view>& round = pieces[slot.round];
    if (pieces[i] && (!round || pieces[i]->data() < round->data())) pieces[i].reset();
    if (slot.group != 0) match[slot.group] = pieces[i];
  }
  return match;
}

Value Regex::FirstCapture() {
  const Match match = Find(0);
  if (match.empty()) return {};
  const std::optional<std::string_view> capture = match[match.size() > 1 ? 1 : 0];
  return capture ? Value::Text(*capture) : Value();
}

}  // namespace rigor
