#include "core/changes/recipe_file.h"

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>

#include "core/bytes/byte_reader.h"
#include "core/bytes/frame.h"
#include "core/changes/named_options.h"
#include "core/filter/common_parents.h"
#include "core/filter/names.h"
#include "core/filter/option_tables.h"
#include "core/filter/scorer.h"
#include "core/filter/snapshot.h"
#include "core/keys/key_batch.h"
#include "core/keys/key_rules.h"
#include "core/model/ngram_model.h"
#include "core/plan/options.h"
#include "core/plan/segments.h"
#include "core/status/status.h"
#include "plbf/build.h"
#include "plbf/plan.h"

namespace plbf {
namespace {

// Version 1 is the same without named values.
constexpr FrameKind kRecipeFrame = {"PLBP", "recipe", /*version=*/2};

constexpr std::string_view kReplanningName = "replanning";
constexpr std::string_view kLevelsName = "levels";
constexpr std::string_view kCommonParentsName = "common_parents";

void WritePlanOptions(const PlanOptions& options, ByteWriter& writer) {
  writer.Varint(options.bytes.value_or(0));
  writer.Double(SufficientFpr(options));
  writer.Varint(options.regions.value_or(0));
  writer.Double(options.max_region_fpr);
  for (const std::string_view name : {NameOf(options.algorithm), NameOf(options.order),
                                      NameOf(options.estimate), NameOf(options.backup)}) {
    writer.Text(name);
  }
}

PlanOptions ReadPlanOptions(ByteReader& reader) {
  PlanOptions options;
  if (const uint64_t bytes = reader.Varint(); bytes > 0) options.bytes = bytes;
  if (const double fpr = reader.Double(); !options.bytes) options.fpr = fpr;
  if (const uint64_t regions = reader.Varint(0, kMaxRegions, "regions"); regions > 0) {
    options.regions = regions;
  }
  options.max_region_fpr = reader.Double();
  ReadOptionValue(reader, options.algorithm);
  ReadOptionValue(reader, options.order);
  ReadOptionValue(reader, options.estimate);
  ReadOptionValue(reader, options.backup);
  return options;
}

void WriteSample(const NonKeySample& sample, ByteWriter& writer) {
  for (size_t segment = 0; segment < sample.for_rates.size(); ++segment) {
    writer.Varint(sample.for_regions[segment]);
    writer.Varint(sample.for_rates[segment]);
  }
}

NonKeySample ReadSample(ByteReader& reader, uint64_t segments) {
  NonKeySample sample;
  for (uint64_t segment = 0; segment < segments && reader.status().ok(); ++segment) {
    sample.for_regions.push_back(reader.Varint());
    sample.for_rates.push_back(reader.Varint());
  }
  return sample;
}

void WriteParents(const std::vector<Record>& parents, ByteWriter& writer) {
  writer.Varint(parents.size());
  writer.Array(std::span(parents));
}

std::vector<Record> ReadParents(ByteReader& reader) {
  std::vector<Record> parents(reader.Varint(0, kMaxCommonParents, "the number of common parents"));
  reader.Array(std::span(parents));
  reader.Require(std::ranges::all_of(parents, IsScore, &Record::score), "a parent's score");
  return parents;
}

void WriteReplanning(const Replanning& replanning, ByteWriter& writer) {
  if (replanning == Replanning()) return;
  writer.Text(kReplanningName);
  writer.Varint(replanning.count);
  writer.Double(replanning.drift_fpr);
  writer.Varint(replanning.cautious ? 1 : 0);
  writer.Varint(replanning.samples.size());
  for (const NonKeySample& sample : replanning.samples) WriteSample(sample, writer);
}

Replanning ReadReplanning(ByteReader& reader, uint64_t segments) {
  Replanning replanning = {.count = reader.Varint(),
                           .drift_fpr = reader.Double(),
                           .cautious = reader.Varint(0, 1, "the caution flag") == 1};
  reader.Require(IsScore(replanning.drift_fpr), "the rate of the drift");
  replanning.samples.resize(reader.Varint(0, kMaxLiveSamples, "the number of live samples"));
  for (NonKeySample& sample : replanning.samples) sample = ReadSample(reader, segments);
  return replanning;
}

void WriteNamedValues(const Recipe& recipe, ByteWriter& writer) {
  WriteNamedOptions(kPlanOptionTable, recipe.options.plan, writer);
  WriteNamedOptions(kBuildOptionTable, recipe.options, writer);
  WriteReplanning(recipe.replanning, writer);
  if (recipe.rules().traits().hierarchy == nullptr) return;
  writer.Text(kLevelsName);
  writer.Varint(recipe.level_bytes);
  for (const uint64_t keys : recipe.built_levels) writer.Varint(keys);
  writer.Text(kCommonParentsName);
  WriteParents(recipe.common_parents, writer);
  WriteParents(recipe.replanning.common_parents, writer);
}

void ReadNamedValues(ByteReader& reader, Recipe& recipe) {
  constexpr uint64_t kMaxCount = uint64_t{1} << 40;
  while (BodyHasMore(reader)) {
    const std::string name = reader.Text(kMaxOptionNameBytes);
    if (name == kReplanningName) {
      recipe.replanning = ReadReplanning(reader, recipe.segments());
    } else if (name == kLevelsName) {
      recipe.level_bytes = reader.Varint(0, kMaxCount, "the size of the level filters");
      for (uint64_t& keys : recipe.built_levels)
        keys = reader.Varint(0, kMaxCount, "a level's key count");
    } else if (name == kCommonParentsName) {
      recipe.common_parents = ReadParents(reader);
      recipe.replanning.common_parents = ReadParents(reader);
    } else if (!ReadNamedOption(kPlanOptionTable, name, reader, recipe.options.plan) &&
               !ReadNamedOption(kBuildOptionTable, name, reader, recipe.options)) {
      reader.Fail(absl::UnimplementedError("it has a build option of a newer release"));
    }
  }
}

void WriteBody(const Recipe& recipe, ByteWriter& writer) {
  WritePlanOptions(recipe.options.plan, writer);
  writer.Double(recipe.options.score_tolerance);
  WriteRules(recipe.rules(), writer);
  writer.Word(recipe.scorer.id);
  writer.Varint(recipe.scorer.model ? 2 : recipe.scorer.by_caller ? 1 : 0);
  if (recipe.scorer.model) recipe.scorer.model->Write(writer);
  writer.Varint(recipe.segments());
  WriteSample(recipe.non_keys, writer);
  WriteNamedValues(recipe, writer);
}

void ReadBody(ByteReader& reader, Recipe& recipe) {
  recipe.options.plan = ReadPlanOptions(reader);
  recipe.options.score_tolerance = reader.Double();
  KeyRules rules = ReadRules(reader);
  recipe.options.ignore_case = rules.ignore_case;
  recipe.options.model_id = std::move(rules.model_id);
  Scorer& scorer = recipe.scorer;
  scorer.id = reader.Word();
  const uint64_t scoring = reader.Varint(0, 2, "the scoring");
  scorer.by_caller = scoring == 1;
  if (scoring == 2) scorer.model = NgramModel::Read(reader);
  const uint64_t segments = reader.Varint(1, kMaxSegments, "the segment count");
  recipe.non_keys = ReadSample(reader, segments);
  ReadNamedValues(reader, recipe);

  reader.Require(scorer.by_caller || segments == (scorer.model ? scorer.model->segments() : 1),
                 "the segment count");
  reader.Require(scorer.has_scores() == (scorer.id != 0), "the scorer's id");
  const bool hierarchical = recipe.rules().traits().hierarchy != nullptr;
  reader.Require(hierarchical ? !scorer.by_caller : recipe.level_bytes == 0, "the key type");
  reader.Require(IsScore(recipe.options.score_tolerance), "the score tolerance");
  reader.Require(ValidatePlanOptions(recipe.options.plan, segments).ok(), "a plan option");
}

}  // namespace

absl::Status WriteRecipe(const Recipe& recipe, ByteSink sink) {
  return WriteFrame(kRecipeFrame, std::move(sink),
                    [&](ByteWriter& writer) { WriteBody(recipe, writer); });
}

absl::StatusOr<Recipe> ReadRecipe(const Blob& blob) {
  Recipe recipe;
  PLBF_RETURN_IF_ERROR(ReadFrame(kRecipeFrame, blob.open(), blob.size,
                                 [&](ByteReader& reader) { ReadBody(reader, recipe); }));
  return recipe;
}

}  // namespace plbf
