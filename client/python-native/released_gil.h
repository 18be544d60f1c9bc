#ifndef PLBF_CLIENT_PYTHON_NATIVE_RELEASED_GIL_H_
#define PLBF_CLIENT_PYTHON_NATIVE_RELEASED_GIL_H_

#include <pybind11/pybind11.h>

namespace plbf::python {

// Lets other Python threads run while it exists. fork() waits until no such object exists, because
// a thread without the GIL may hold a filter's mutex, which would stay locked in the child.
class ReleasedGil {
 public:
  // Call it once, when the module is loaded.
  static void RegisterForkHandlers();

  explicit ReleasedGil(bool release = true);
  ReleasedGil(const ReleasedGil&) = delete;
  ReleasedGil& operator=(const ReleasedGil&) = delete;
  ~ReleasedGil();

 private:
  PyThreadState* thread_ = nullptr;  // Null if the GIL was kept.
};

}  // namespace plbf::python

#endif  // PLBF_CLIENT_PYTHON_NATIVE_RELEASED_GIL_H_
