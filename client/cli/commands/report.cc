#include "client/report/report.h"

#include <memory>
#include <string>

#include "client/cli/arguments.h"
#include "client/cli/command.h"
#include "client/cli/output_file.h"
#include "client/cli/results.h"
#include "client/cli/shared_options.h"
#include "core/status/status.h"
#include "plbf/analysis.h"

namespace plbf {
namespace {

class ReportCommand final : public Command {
 public:
  Help help() const override {
    return {"report", "Write an HTML report on a filter's scores, regions and size",
            "  plbf report blocklist --output blocklist.html"};
  }

  void Declare(Arguments& arguments) override {
    DeclareFilterName(arguments, name_);
    arguments.Text("--output", "FILE", output_, "The HTML file to write. It is self-contained");
    arguments.Require("--output");
  }

  absl::Status Run(const Invocation& invocation) override {
    PLBF_ASSIGN_OR_RETURN(const Analysis analysis, invocation.client.AnalyzeFilter(name_));
    PLBF_RETURN_IF_ERROR(WriteOutputFile(output_, [&](std::ostream& file) {
      file << RenderReport(analysis);
      return absl::OkStatus();
    }));
    PrintWritten(invocation, output_);
    return absl::OkStatus();
  }

 private:
  std::string name_;
  std::string output_;
};

}  // namespace

std::unique_ptr<Command> NewReportCommand() { return std::make_unique<ReportCommand>(); }

}  // namespace plbf
