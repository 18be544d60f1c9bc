#include <gtest/gtest.h>

#include "proto/process_tuning.h"

int main(int argc, char** argv) {
  // Otherwise connections occasionally fail on Debian 13. See docs/clients.md.
  plbf::TuneProcess();
  testing::InitGoogleTest(&argc, argv);
  return RUN_ALL_TESTS();
}
