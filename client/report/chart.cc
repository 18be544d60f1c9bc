#include "client/report/chart.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <string>
#include <string_view>

#include <absl/strings/str_replace.h>
#include <fmt/format.h>

#include "client/input/fields.h"

namespace plbf {
namespace {

constexpr double kWidth = 560;
constexpr double kHeight = 330;
// The edges of the plot.
constexpr double kLeft = 66;
constexpr double kRight = kWidth - 20;
constexpr double kTop = 20;
constexpr double kBottom = kHeight - 44;

}  // namespace

std::string EscapeHtml(std::string_view text) {
  return absl::StrReplaceAll(
      Printable(text),
      {{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}, {"\"", "&quot;"}, {"'", "&#39;"}});
}

double Axis::ShareOf(double value) const {
  value = std::clamp(value, low, high);
  return logarithmic ? std::log(value / low) / std::log(high / low) : (value - low) / (high - low);
}

double Chart::X(double value) const { return kLeft + x_.ShareOf(value) * (kRight - kLeft); }
double Chart::Y(double value) const { return kBottom - y_.ShareOf(value) * (kBottom - kTop); }

void Chart::Text(double x, double y, std::string_view anchor, std::string_view text) {
  body_ += fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}">{}</text>)", x, y, anchor,
                       EscapeHtml(text));
}

void Chart::Band(double from, double to, std::string_view colour, std::string_view label) {
  constexpr double kLabelWidth = 14;
  const double width = X(to) - X(from);
  const bool labelled = width >= kLabelWidth;
  body_ += fmt::format(
      R"(<rect class="band{}" x="{:.2f}" y="{}" width="{:.2f}" height="{}" fill="{}"/>)",
      labelled ? " wide" : "", X(from), kTop, width, kBottom - kTop, colour);
  if (labelled) Text(X(from) + width / 2, kTop - 5, "middle", label);
}

void Chart::Grid() {
  for (const auto& [value, label] : x_.ticks) Text(X(value), kBottom + 17, "middle", label);
  for (const auto& [value, label] : y_.ticks) {
    Line(std::array{Point{x_.low, value}, Point{x_.high, value}}, "grid");
    Text(kLeft - 6, Y(value) + 4, "end", label);
  }
  Text((kLeft + kRight) / 2, kHeight - 6, "middle", x_.title);
  body_ += R"svg(<g transform="rotate(-90)">)svg";
  Text(-(kTop + kBottom) / 2, 12, "middle", y_.title);
  body_ += "</g>";
}

void Chart::Line(std::span<const Point> points, std::string_view style) {
  body_ += fmt::format(R"(<polyline class="{}" points=")", style);
  for (const Point point : points) body_ += fmt::format("{:.1f},{:.1f} ", X(point.x), Y(point.y));
  body_ += R"("/>)";
}

void Chart::Dot(Point point, std::string_view label) {
  body_ += fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="5"/>)", X(point.x), Y(point.y));
  const bool on_the_left = x_.ShareOf(point.x) > 0.85;
  Text(X(point.x) + (on_the_left ? -8 : 8), Y(point.y) - 8, on_the_left ? "end" : "start", label);
}

std::string Chart::Svg(std::string_view description) const {
  return fmt::format(R"(<svg viewBox="0 0 {} {}" role="img" aria-label="{}">{}</svg>)", kWidth,
                     kHeight, EscapeHtml(description), body_);
}

}  // namespace plbf
