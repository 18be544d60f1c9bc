#ifndef PLBF_CORE_CHANGES_VERSION_KEYS_H_
#define PLBF_CORE_CHANGES_VERSION_KEYS_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <stop_token>

#include "core/changes/change.h"
#include "core/changes/export_file.h"
#include "core/filter/key_reader.h"
#include "core/filter/scorer.h"
#include "core/keys/listing.h"

namespace plbf {

// A version at one moment.
struct VersionKeys {
  VersionBlobs blobs;    // Its frame of changes is not read, and its records may be left out.
  ChangeSource changes;  // All that its records lack, or null.
  Micros now = 0;        // The adds that have expired by this time are left out.

  // Set it if the records' scorer may not be the reader's.
  std::optional<uint64_t> scorer_id;
};

// Reads the records and the listings with the changes merged in. The changes are held in memory,
// and the rest is streamed.
//
// A key that was scored by another scorer becomes a stray: a key that is found whatever its
// score. The scorer must outlive the result.
std::unique_ptr<KeyReader> ReadKeys(const Scorer& scorer, const VersionKeys& version,
                                    const std::stop_token& stop);

}  // namespace plbf

#endif  // PLBF_CORE_CHANGES_VERSION_KEYS_H_
