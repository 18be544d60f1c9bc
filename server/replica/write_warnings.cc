#include "server/replica/write_warnings.h"

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <fmt/format.h>

#include "core/filter/exact_answers.h"
#include "core/keys/key_rules.h"
#include "core/status/status.h"
#include "server/state/exact_query.h"

namespace plbf {
namespace {

// Counts the keys that a warning is about, and describes the first.
class Findings {
 public:
  void Add(const std::function<std::string()>& describe) {
    if (count_++ == 0) first_ = describe();
  }

  std::optional<std::string> Warning(std::string_view advice) const {
    if (count_ == 0) return std::nullopt;
    if (count_ == 1) return fmt::format("{}; {}", first_, advice);
    return fmt::format("{}, and likewise for {} more; {}", first_, count_ - 1, advice);
  }

 private:
  size_t count_ = 0;
  std::string first_;
};

}  // namespace

std::optional<std::string> WarnOfAllowedAdds(const Replica& replica, const std::string& name,
                                             KeyBatch added) {
  const FilterHandle filter = replica.filters().Find(name);
  if (!filter) return std::nullopt;
  const FilterState now = filter->state();
  if (now.allowlist.hashes.empty()) return std::nullopt;

  const KeyRules rules = KeyRulesOf(*now.metadata);
  const CanonicalKeys canonical(added, rules, CanonicalKeys::kEntries);
  Findings findings;
  for (size_t i = 0; i < added.keys.size(); ++i) {
    if (const auto entry =
            FindAllowingEntry(now.allowlist.hashes, rules, canonical.batch().keys[i])) {
      findings.Add([&] {
        return fmt::format("{} still gets no, because the allowlist has {}",
                           QuotedKey(added.keys[i]), QuotedKey(*entry));
      });
    }
  }
  return findings.Warning("see `plbf allowlist remove`");
}

std::optional<std::string> WarnOfCoveredRemovals(const Replica& replica, const std::string& name,
                                                 KeyBatch removed, bool from_one_source) {
  const FilterHandle filter = replica.filters().Find(name);
  if (!filter ||
      (!from_one_source && KeyRulesOf(*filter->metadata()).traits().hierarchy == nullptr))
    return std::nullopt;
  Reasons reasons = {.explain = true};
  std::vector<uint8_t> answers(removed.keys.size());
  const auto explain = [&](const FilterState& now, const ExactFilter& exact) {
    PLBF_RETURN_IF_ERROR(
        (*now.serving)->filter().FindCandidates(exact.allowlist, {removed.keys}, answers).status());
    return exact.Confirm({removed.keys}, answers, reasons);
  };
  if (!UseExactly(replica.store(), *filter, replica.freshness().TimeForExpiry(), explain).ok())
    return std::nullopt;

  Findings findings;
  for (size_t i = 0; i < answers.size(); ++i) {
    if (answers[i] == 0) continue;
    const Explanation& why = reasons.explanations[i];
    findings.Add([&] {
      if (why.match == removed.keys[i])
        return fmt::format("source '{}' still has {}", why.sources.front(), QuotedKey(why.match));
      return fmt::format("{} is still covered by the entry {} of source '{}'",
                         QuotedKey(removed.keys[i]), QuotedKey(why.match), why.sources.front());
    });
  }
  return findings.Warning("to overrule that, use `plbf allowlist add`");
}

std::optional<std::string> WarnOfWideExceptions(const Replica& replica, const std::string& name,
                                                KeyBatch allowed) {
  const FilterHandle filter = replica.filters().Find(name);
  if (!filter) return std::nullopt;
  const KeyRules rules = KeyRulesOf(*filter->metadata());
  const Hierarchy* hierarchy = rules.traits().hierarchy;
  if (hierarchy == nullptr) return std::nullopt;

  const CanonicalKeys canonical(allowed, rules, CanonicalKeys::kEntries);
  Findings findings;
  for (const std::string_view entry : canonical.batch().keys) {
    if (!hierarchy->is_top(hierarchy->level_of(entry))) continue;
    findings.Add([&] {
      return fmt::format(
          "{} is {}, so every key below it now gets no", QuotedKey(rules.traits().to_text(entry)),
          rules.key_type == KeyType::kDomain ? "a whole top-level domain" : "a very large network");
    });
  }
  return findings.Warning("if that is not intended, use `plbf allowlist remove`");
}

}  // namespace plbf
