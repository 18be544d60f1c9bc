#include "client/cli/command.h"

int main(int argc, char** argv) { return plbf::RunCommandLine(argc, argv); }
