#include "core/backup/backup_filter.h"

#include <algorithm>
#include <array>

#include <fmt/format.h>

#include "core/backup/bloom_filter.h"
#include "core/backup/ribbon.h"
#include "core/backup/ribbon_filter.h"
#include "core/parallel/pipeline.h"

namespace plbf {
namespace {

struct BackupKind {
  Backup backup;
  BackupTag tag;
  BackupPrice (*price)(double keys, double fpr);
  std::unique_ptr<BackupBuilder> (*new_builder)(uint64_t keys, double fpr, Cores& cores);
  std::unique_ptr<BackupFilter> (*read)(ByteReader& reader);
};

constexpr std::array kKinds = {
    BackupKind{Backup::kRibbon, BackupTag::kRibbon, PriceRibbon, NewRibbonBuilder, ReadRibbon},
    BackupKind{Backup::kBloom, BackupTag::kBloom, PriceBloom, NewBloomBuilder, ReadBloom},
};

const BackupKind& KindOf(Backup backup) {
  return *std::find_if(kKinds.begin(), kKinds.end(),
                       [&](const BackupKind& kind) { return kind.backup == backup; });
}

class ConstantFilter final : public BackupFilter {
 public:
  explicit ConstantFilter(bool answer)
      : BackupFilter(answer ? 1 : 0, answer ? &empty_ribbons_ : nullptr), answer_(answer) {}

  bool MayContain(KeyHash /*hash*/) const override { return answer_; }
  BackupTag tag() const override { return answer_ ? BackupTag::kAcceptAll : BackupTag::kRejectAll; }
  void Write(ByteWriter& /*writer*/) const override {}

 private:
  bool answer_;
  // Empty ribbons accept every hash. Many keys land in accept-all regions, and this lets them take
  // the same branches as keys in other regions.
  RibbonPair empty_ribbons_;
};

// Builds a reject-all filter only if no key was really added, and otherwise an accept-all filter.
class ConstantBuilder final : public BackupBuilder {
 public:
  void Add(KeyHash /*hash*/) override { has_keys_ = true; }
  std::unique_ptr<BackupFilter> Finish() override {
    return std::make_unique<ConstantFilter>(has_keys_);
  }

 private:
  bool has_keys_ = false;
};

}  // namespace

BackupPrice PriceBackup(Backup backup, double keys, double fpr) {
  if (keys == 0) return {.bits = 0, .fpr = 0};
  if (fpr >= 1) return {.bits = 0, .fpr = 1};
  return KindOf(backup).price(keys, fpr);
}

std::unique_ptr<BackupBuilder> NewBackupBuilder(Backup backup, uint64_t keys, double fpr,
                                                Cores& cores) {
  if (keys == 0 || fpr >= 1) return std::make_unique<ConstantBuilder>();
  return KindOf(backup).new_builder(keys, fpr, cores);
}

std::unique_ptr<BackupFilter> NewRejectAllFilter() {
  return std::make_unique<ConstantFilter>(false);
}

std::unique_ptr<BackupFilter> ReadBackup(BackupTag tag, ByteReader& reader) {
  if (tag == BackupTag::kRejectAll || tag == BackupTag::kAcceptAll) {
    return std::make_unique<ConstantFilter>(tag == BackupTag::kAcceptAll);
  }
  for (const BackupKind& kind : kKinds) {
    if (kind.tag == tag) return kind.read(reader);
  }
  reader.Fail(absl::UnimplementedError(
      fmt::format("it has a backup filter of unknown kind {}", static_cast<int>(tag))));
  return nullptr;
}

}  // namespace plbf
