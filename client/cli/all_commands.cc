#include "client/cli/command.h"

namespace plbf {

// Each command is defined in a file in commands/.
#define PLBF_FOR_EACH_COMMAND(X) \
  X(NewBuildCommand)             \
  X(NewQueryCommand)             \
  X(NewAddCommand)               \
  X(NewRemoveCommand)            \
  X(NewAllowlistCommand)         \
  X(NewInspectCommand)           \
  X(NewPlanCommand)              \
  X(NewListCommand)              \
  X(NewInfoCommand)              \
  X(NewReportCommand)            \
  X(NewDropCommand)              \
  X(NewVersionsCommand)          \
  X(NewRollbackCommand)          \
  X(NewCompactCommand)           \
  X(NewExportCommand)            \
  X(NewImportCommand)            \
  X(NewBenchCommand)             \
  X(NewHealthCommand)            \
  X(NewBuildsCommand)            \
  X(NewWaitCommand)              \
  X(NewCancelCommand)            \
  X(NewCompletionCommand)

#define PLBF_DECLARE(factory) std::unique_ptr<Command> factory();
PLBF_FOR_EACH_COMMAND(PLBF_DECLARE)

std::vector<std::unique_ptr<Command>> AllCommands() {
  std::vector<std::unique_ptr<Command>> commands;
#define PLBF_ADD(factory) commands.push_back(factory());
  PLBF_FOR_EACH_COMMAND(PLBF_ADD)
  return commands;
}

}  // namespace plbf
