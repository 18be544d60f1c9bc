#include <memory>
#include <string>

#include "client/cli/arguments.h"
#include "client/cli/command.h"
#include "client/cli/output_file.h"
#include "client/cli/results.h"
#include "client/cli/shared_options.h"
#include "core/status/status.h"
#include "plbf/client.h"

namespace plbf {
namespace {

class ExportCommand final : public Command {
 public:
  Help help() const override {
    return {"export",
            "Write a filter, with its pending changes and allowlist, to one portable file",
            "  plbf export blocklist --output blocklist.plbf\n"
            "  plbf export blocklist --output backup.plbf --with-records"};
  }

  void Declare(Arguments& arguments) override {
    DeclareFilterName(arguments, name_);
    arguments.Text(
        "--output", "FILE", output_,
        "The file to write. An existing file is replaced only once the new one is complete");
    arguments.Require("--output");
    arguments.Flag("--with-records", options_.with_records,
                   "Include the records, so that the file is a full backup that supports "
                   "compaction and exact queries. This adds 24 bytes per key");
  }

  absl::Status Run(const Invocation& invocation) override {
    PLBF_RETURN_IF_ERROR(WriteOutputFile(output_, [&](std::ostream& file) {
      return invocation.client.ExportFilter(name_, file, options_);
    }));
    PrintWritten(invocation, output_);
    return absl::OkStatus();
  }

 private:
  std::string name_;
  std::string output_;
  ExportOptions options_;
};

}  // namespace

std::unique_ptr<Command> NewExportCommand() { return std::make_unique<ExportCommand>(); }

}  // namespace plbf
