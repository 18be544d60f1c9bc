#include "server/rpc/request_parser.h"

#include <algorithm>
#include <cstdint>
#include <map>
#include <string>

#include <google/protobuf/descriptor.h>
#include <google/protobuf/io/coded_stream.h>
#include <grpcpp/support/proto_buffer_reader.h>

#include "core/plan/segments.h"
#include "core/status/status.h"
#include "plbf/v1/keys.pb.h"

namespace plbf {
namespace {

using google::protobuf::Descriptor;
using google::protobuf::FieldDescriptor;
using google::protobuf::io::CodedInputStream;

enum WireType { kVarint = 0, kFixed64 = 1, kDelimited = 2, kFixed32 = 5 };

absl::Status Unparsable() {
  return InvalidArgument("the request is not valid Protobuf, or has a string that is not UTF-8");
}

// Counts the values in a serialized message, and fails as soon as there are too many. No
// request's type contains itself, so the schema bounds the recursion.
class ValueCounter {
 public:
  ValueCounter(CodedInputStream& input, const CallLimits& limits)
      : input_(input), limits_(limits) {}

  absl::Status CountMessage(const Descriptor& type) {
    while (const uint32_t tag = input_.ReadTag()) {
      const FieldDescriptor* field = type.FindFieldByNumber(static_cast<int>(tag >> 3));
      PLBF_ASSIGN_OR_RETURN(const uint64_t values, SkipValues(field, tag & 7));
      PLBF_RETURN_IF_ERROR(Count(field, values));
    }
    return absl::OkStatus();
  }

 private:
  // Returns their number. `field` is null if it is unknown.
  absl::StatusOr<uint64_t> SkipValues(const FieldDescriptor* field, uint32_t wire_type) {
    uint64_t ignored = 0;
    int length = 0;
    if (wire_type == kVarint && input_.ReadVarint64(&ignored)) return 1;
    if (wire_type == kFixed64 && input_.Skip(8)) return 1;
    if (wire_type == kFixed32 && input_.Skip(4)) return 1;
    if (wire_type != kDelimited || !input_.ReadVarintSizeAsInt(&length)) return Unparsable();

    if (field != nullptr && field->message_type() != nullptr) {
      const CodedInputStream::Limit outer = input_.PushLimit(length);
      PLBF_RETURN_IF_ERROR(CountMessage(*field->message_type()));
      input_.PopLimit(outer);
      return 1;
    }
    const bool packed = field != nullptr && field->is_packable();
    if (packed && field->type() != FieldDescriptor::TYPE_DOUBLE) return SkipVarints(length);
    if (!input_.Skip(length)) return Unparsable();
    return packed ? length / sizeof(double) : 1;
  }

  // Only the last byte of a varint is below 128.
  absl::StatusOr<uint64_t> SkipVarints(int length) {
    uint64_t values = 0;
    for (int size = 0; length > 0; length -= size) {
      const void* data = nullptr;
      if (!input_.GetDirectBufferPointer(&data, &size)) return Unparsable();
      size = std::min(size, length);
      const auto* bytes = static_cast<const uint8_t*>(data);
      values += std::count_if(bytes, bytes + size, [](uint8_t byte) { return byte < 128; });
      if (!input_.Skip(size)) return Unparsable();
    }
    return values;
  }

  absl::Status Count(const FieldDescriptor* field, uint64_t values) {
    // Protobuf keeps unknown fields, and those of the wrong wire type. No request needs many.
    constexpr uint64_t kMostOtherFields = 10'000;
    if (field == nullptr || !field->is_repeated()) {
      if (++other_fields_ <= kMostOtherFields) return absl::OkStatus();
      return InvalidArgument("the request has over {} unknown or duplicate fields",
                             kMostOtherFields);
    }
    if (field->file() == v1::KeyBatch::descriptor()->file()) {
      uint64_t& count = field->type() == FieldDescriptor::TYPE_DOUBLE ? scores_ : keys_;
      if ((count += values) <= limits_.batch_keys) return absl::OkStatus();
      return InvalidArgument(
          "the batch has more than {} keys, which is the limit (--max-batch-keys); split it",
          limits_.batch_keys);
    }
    // The longest list outside a batch is a histogram.
    if ((lists_[field] += values) <= kMaxSegments) return absl::OkStatus();
    return InvalidArgument("{} has more than {} values, which is the limit",
                           std::string(field->full_name()), kMaxSegments);
  }

  CodedInputStream& input_;
  const CallLimits& limits_;
  uint64_t keys_ = 0;
  uint64_t scores_ = 0;
  uint64_t other_fields_ = 0;
  std::map<const FieldDescriptor*, uint64_t> lists_;
};

}  // namespace

absl::Status ParseRequest(const grpc::ByteBuffer& received, const CallLimits& limits,
                          google::protobuf::Message& request) {
  // gRPC reads a buffer only through a mutable pointer, but does not change it.
  auto& bytes = const_cast<grpc::ByteBuffer&>(received);
  if (!bytes.Valid()) return InvalidArgument("the request is missing");
  // A value takes at least a byte, so a short request needs no count.
  if (bytes.Length() > std::min<uint64_t>(limits.batch_keys, kMaxSegments)) {
    grpc::ProtoBufferReader reader(&bytes);
    CodedInputStream input(&reader);
    PLBF_RETURN_IF_ERROR(ValueCounter(input, limits).CountMessage(*request.GetDescriptor()));
  }
  grpc::ProtoBufferReader reader(&bytes);
  return request.ParseFromZeroCopyStream(&reader) ? absl::OkStatus() : Unparsable();
}

}  // namespace plbf
