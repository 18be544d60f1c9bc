#ifndef PLBF_CORE_KEYS_EDIT_POOL_H_
#define PLBF_CORE_KEYS_EDIT_POOL_H_

#include <deque>
#include <string_view>

#include "core/keys/listing.h"
#include "core/keys/text_arena.h"

namespace plbf {

// Owns edits and their texts. Other threads may read an edit while more are stored.
class EditPool {
 public:
  const ListingEdit* Store(const ListingEdit& edit) {
    // The keys of one write share an edit, and so do all writes that a watcher gets.
    const ListingEdit*& last = edit.addition ? last_add_ : last_removal_;
    if (last != nullptr && *last == edit) return last;
    ListingEdit& copy = edits_.emplace_back(edit);
    if (copy.addition) copy.addition->CopyTextsTo(texts_);
    return last = &copy;
  }

 private:
  std::deque<ListingEdit> edits_;
  TextArena texts_;
  const ListingEdit* last_add_ = nullptr;
  const ListingEdit* last_removal_ = nullptr;
};

}  // namespace plbf

#endif  // PLBF_CORE_KEYS_EDIT_POOL_H_
