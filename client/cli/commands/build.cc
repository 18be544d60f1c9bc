#include <algorithm>
#include <deque>
#include <functional>
#include <optional>
#include <vector>

#include "client/cli/command.h"
#include "client/cli/key_arguments.h"
#include "client/cli/results.h"
#include "client/cli/shared_options.h"
#include "client/input/histogram_file.h"
#include "client/input/key_file.h"
#include "core/keys/listing.h"
#include "core/keys/names.h"
#include "core/status/status.h"

namespace plbf {
namespace {

absl::Status SendRows(KeyFile& file, std::string_view label, const BuildUpload& upload,
                      const std::function<void(const KeyRow&)>& add) {
  constexpr uint64_t kRowsPerUpdate = 1 << 14;
  ProgressBar bar;
  uint64_t rows = 0;
  return file.ForEachRow([&](const KeyRow& row) {
    if (rows++ % kRowsPerUpdate == 0) bar.Show(label, file.input().progress());
    add(row);
    return upload.status();
  });
}

class BuildCommand final : public Command {
 public:
  Help help() const override {
    return {"build", "Build a filter, or its next version",
            "  plbf build blocklist --keys bad.txt --non-keys good.txt --key-type domain\n"
            "  plbf build blocklist --source ads=ads.txt --source malware=malware.csv\n"
            "  plbf build urls --keys scored.csv --histogram traffic.csv --bytes 2MiB\n"
            "  cut -f1 list.tsv | plbf build plain --keys -\n"
            "\nA build changes only what it names. The other sources, the added keys and the\n"
            "options of an existing filter stay."};
  }

  void Declare(Arguments& arguments) override {
    DeclareFilterName(arguments, name_);
    const auto add_keys = [this](const std::string& path) {
      sources_.push_back({std::string(kDefaultSource), path});
      return !path.empty();
    };
    arguments.Parsed(
        "--keys", "FILE", "a file", add_keys,
        "The keys, as a list, a table, JSON or a DNS blocker's rules; see `plbf inspect`");
    const auto add_source = [this](const std::string& text) {
      const size_t equals = text.find('=');
      if (equals == std::string::npos) return false;
      sources_.push_back({text.substr(0, equals), text.substr(equals + 1)});
      return ValidateName("source", sources_.back().name).ok() && !sources_.back().path.empty();
    };
    arguments.Repeated("--source", "SOURCE=FILE", "a name and a file, such as ads=ads.txt",
                       add_source,
                       "Replace this source's keys, and keep the other sources. --keys FILE is the "
                       "source `default`");
    const auto drop_source = [this](const std::string& name) {
      options_.drop_sources.push_back(name);
      return ValidateName("source", name).ok();
    };
    arguments.Repeated("--drop-source", "SOURCE", "a source's name", drop_source,
                       "Remove this source. `added` has the keys from `plbf add`");
    arguments.Text("--non-keys", "FILE", non_keys_,
                   "A sample of the queries that should get no, to train the model on");
    arguments.Text("--histogram", "FILE", histogram_,
                   "A histogram of the non-keys' scores, instead of --non-keys");
    arguments.Exclude("--non-keys", "--histogram");
    arguments.Check(
        [this] {
          return std::ranges::count(sources_, "-", &Source::path) +
                     (non_keys_ == "-" || histogram_ == "-" ? 1 : 0) <=
                 1;
        },
        "only one file can be standard input");
    DeclareKeyFileOptions(arguments, file_options_);
    arguments.Text("--non-keys-member", "PATH", non_keys_member_,
                   "Which file to read, if --non-keys is an archive of several files");
    DeclarePlanOptions(arguments, options_.plan);
    DeclareNumber(arguments, "--score-tolerance", options_.score_tolerance,
                  "How far a key's score may differ when it is queried (default: 1e-6)");
    arguments.Text(
        "--model-id", "ID", options_.model_id,
        "A name for the model that gave the scores. Give it a new one whenever the scores change");
    DeclareKeyType(arguments, options_.key_type,
                   "Match other spellings, subdomains or networks; fixed when the filter is "
                   "created (default: the filter's type, or bytes)");
    arguments.Flag("--ignore-case", options_.ignore_case,
                   "Match ASCII letters in either case; fixed when the filter is created");
    DeclareReplan(arguments, options_.replan);
    arguments.Flag(
        "--learn-from-traffic", options_.learn_from_traffic,
        "Store a sample of the queried non-keys on disk, and train on what has been stored so far");
    arguments.Flag("--forget-traffic", options_.forget_traffic,
                   "Stop storing queried non-keys, and delete them");
    arguments.Exclude("--learn-from-traffic", "--forget-traffic");
    DeclareShrinkOptions(arguments, options_.shrink);
    arguments.Flag("--if-absent", options_.if_absent, "Change nothing if the filter exists");
    arguments.Flag("--reset", options_.reset,
                   "Forget the filter's options, model and stored traffic");
    arguments.RequireAnOption("give --keys FILE, --source SOURCE=FILE, or an option to change");
    arguments.Flag("--no-wait", no_wait_,
                   "Do not wait for the build; print its id once it is queued");
  }

  absl::Status Run(const Invocation& invocation) override {
    PLBF_ASSIGN_OR_RETURN(const BuildInfo build, Upload(invocation.client));
    if (!no_wait_) return FollowBuild(invocation, build.id);
    Print(invocation.json ? AsJson(build) : build.id + "\n");
    return absl::OkStatus();
  }

 private:
  struct Source {
    std::string name;
    std::string path;
  };

  absl::Status SendSource(const std::string& name, KeyFile& file, BuildUpload& upload) const {
    upload.StartSource(name);
    PLBF_RETURN_IF_ERROR(SendRows(file, "keys", upload,
                                  [&](const KeyRow& row) { upload.AddKey(*row.key, row.score); }));
    PrintFileSummary(file);
    // Whoever names the type bytes has made a choice, and needs no advice.
    if (!options_.key_type && file_options_.key_type == KeyType::kBytes)
      PrintKeyTypeAdvice(file.advice());
    return absl::OkStatus();
  }

  absl::StatusOr<BuildInfo> Upload(const Client& client) {
    options_.no_keys = sources_.empty();
    std::optional<InterruptMessage> note("nothing was built");
    if (!histogram_.empty()) {
      PLBF_ASSIGN_OR_RETURN(
          HistogramFile file,
          ReadHistogramFile(histogram_, HistogramColumns::kNonKeysOnly, file_options_.encoding));
      PrintMessage(file.summary);
      options_.non_key_histogram = std::move(file.histogram.non_keys);
    }
    // Started before any key is read, because a pipe may be slow, and the server keeps concurrent
    // changes only from this point on.
    BuildUpload upload = client.StartBuild(name_, options_);

    std::optional<KeyType> type = options_.key_type;
    if (!type && upload.status().ok()) type = FindKeyType(client, name_);
    file_options_.key_type = type.value_or(KeyType::kBytes);
    // All files are opened before any is sent, so that a wrong file name fails at once.
    std::deque<KeyFile> files;
    for (const Source& source : sources_) {
      PLBF_ASSIGN_OR_RETURN(KeyFile file, KeyFile::Open(source.path, file_options_));
      files.push_back(std::move(file));
    }
    std::optional<KeyFile> non_keys;
    if (!non_keys_.empty()) {
      KeyFileOptions options = file_options_;
      options.columns.of_non_keys = true;
      options.member = non_keys_member_;
      PLBF_ASSIGN_OR_RETURN(non_keys, KeyFile::Open(non_keys_, options));
    }

    for (const Source& source : sources_) {
      PLBF_RETURN_IF_ERROR(SendSource(source.name, files.front(), upload));
      files.pop_front();
    }
    if (non_keys) {
      PLBF_RETURN_IF_ERROR(SendRows(*non_keys, "non-keys", upload, [&](const KeyRow& row) {
        if (row.key) {
          upload.AddNonKey(*row.key, row.score);
        } else {
          upload.AddNonKeyScore(*row.score);
        }
      }));
      PrintFileSummary(*non_keys);
    }
    note.reset();
    return upload.Commit();
  }

  std::string name_;
  std::vector<Source> sources_;
  std::string non_keys_;
  std::string non_keys_member_;
  std::string histogram_;
  KeyFileOptions file_options_;
  BuildOptions options_;
  bool no_wait_ = false;
};

}  // namespace

std::unique_ptr<Command> NewBuildCommand() { return std::make_unique<BuildCommand>(); }

}  // namespace plbf
