// A backup filter answers for one region: an ordinary filter over key hashes.

#ifndef PLBF_CORE_BACKUP_BACKUP_FILTER_H_
#define PLBF_CORE_BACKUP_BACKUP_FILTER_H_

#include <cstdint>
#include <memory>

#include "core/bytes/byte_reader.h"
#include "core/bytes/byte_writer.h"
#include "core/keys/key_hash.h"
#include "plbf/plan.h"

namespace plbf {

class Cores;

// Stored in snapshots: never renumber.
enum class BackupTag : uint8_t {
  kRejectAll = 0,
  kAcceptAll = 1,
  kBloom = 2,
  kRibbon = 3,
};

struct RibbonPair;

// Immutable, and so safe to share between threads.
class BackupFilter {
 public:
  BackupFilter(const BackupFilter&) = delete;
  BackupFilter& operator=(const BackupFilter&) = delete;
  virtual ~BackupFilter() = default;

  // ProbeBackups() is faster for more than one hash.
  virtual bool MayContain(KeyHash hash) const = 0;

  double fpr() const { return fpr_; }
  // The expected false positives for each rejected non-key, or 0 if the filter rejects nothing.
  double passes_per_refusal() const { return passes_per_refusal_; }
  // The ribbons that give this filter's answers, or null for other kinds. They let a batch avoid
  // virtual calls.
  const RibbonPair* ribbons() const { return ribbons_; }

  virtual BackupTag tag() const = 0;

  // Writes everything except the tag.
  virtual void Write(ByteWriter& writer) const = 0;

 protected:
  BackupFilter(double fpr, const RibbonPair* ribbons)
      : ribbons_(ribbons), fpr_(fpr), passes_per_refusal_(fpr < 1 ? fpr / (1 - fpr) : 0) {}

 private:
  const RibbonPair* ribbons_;
  double fpr_;
  double passes_per_refusal_;
};

class BackupBuilder {
 public:
  virtual ~BackupBuilder() = default;

  // Hashes must come in ascending order, which lets a ribbon be built as they stream by.
  virtual void Add(KeyHash hash) = 0;
  // Always succeeds. The builder must not be used afterwards.
  virtual std::unique_ptr<BackupFilter> Finish() = 0;
};

// The stored size of a backup filter, and its actual rate, which is at most the requested rate.
struct BackupPrice {
  double bits = 0;
  double fpr = 0;
};

// `keys` is a double because a plan may be for more keys than an integer can count.
BackupPrice PriceBackup(Backup backup, double keys, double fpr);

// Returns a builder for exactly `keys` distinct hashes. A filter with no keys, or with a rate of 1,
// needs no storage. `cores` must outlive the builder.
std::unique_ptr<BackupBuilder> NewBackupBuilder(Backup backup, uint64_t keys, double fpr,
                                                Cores& cores);

std::unique_ptr<BackupFilter> NewRejectAllFilter();

// The result is meaningful only if the reader has not failed.
std::unique_ptr<BackupFilter> ReadBackup(BackupTag tag, ByteReader& reader);

}  // namespace plbf

#endif  // PLBF_CORE_BACKUP_BACKUP_FILTER_H_
