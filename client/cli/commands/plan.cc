#include "client/cli/command.h"
#include "client/cli/results.h"
#include "client/cli/shared_options.h"
#include "client/input/histogram_file.h"
#include "core/status/status.h"

namespace plbf {
namespace {

class PlanCommand final : public Command {
 public:
  Help help() const override {
    return {"plan", "Find regions, rates and size from score histograms, and build nothing",
            "  plbf plan --histogram scores.csv --fpr 0.001\n"
            "  plbf plan --histogram scores.csv --bytes 2MiB --regions 5"};
  }

  void Declare(Arguments& arguments) override {
    arguments.Text("--histogram", "FILE", histogram_,
                   "CSV with the columns keys and non_keys, lowest scores first");
    arguments.Require("--histogram");
    DeclareEncoding(arguments, encoding_);
    DeclarePlanOptions(arguments, options_);
  }

  absl::Status Run(const Invocation& invocation) override {
    PLBF_ASSIGN_OR_RETURN(const HistogramFile file,
                          ReadHistogramFile(histogram_, HistogramColumns::kBoth, encoding_));
    PrintMessage(file.summary);
    const absl::StatusOr<Plan> plan = invocation.client.PlanFilter(file.histogram, options_);
    PLBF_RETURN_IF_ERROR(PrintResult(invocation, plan));
    PrintWarnings(plan->warnings);
    return absl::OkStatus();
  }

 private:
  std::string histogram_;
  std::string encoding_;
  PlanOptions options_;
};

}  // namespace

std::unique_ptr<Command> NewPlanCommand() { return std::make_unique<PlanCommand>(); }

}  // namespace plbf
