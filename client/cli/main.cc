#include "client/cli/command.h"
#include "proto/process_tuning.h"

int main(int argc, char** argv) {
  plbf::TuneProcess();
  return plbf::RunCommandLine(argc, argv);
}
