#ifndef PLBF_CLIENT_REPORT_CHART_H_
#define PLBF_CLIENT_REPORT_CHART_H_

#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace plbf {

// Escapes text for use in an HTML or SVG element or attribute.
std::string EscapeHtml(std::string_view text);

struct Axis {
  // Maps `low` to 0 and `high` to 1, and clamps values outside that range.
  double ShareOf(double value) const;

  std::string title;
  double low = 0;
  double high = 1;
  bool logarithmic = false;
  std::vector<std::pair<double, std::string>> ticks;
};

struct Point {
  double x = 0;
  double y = 0;
};

// An SVG chart, drawn back to front in the axes' units. A `style` is a CSS class of the page.
class Chart {
 public:
  Chart(Axis x, Axis y) : x_(std::move(x)), y_(std::move(y)) {}

  // Draws a vertical band of full height, with the label above it if there is room.
  void Band(double from, double to, std::string_view colour, std::string_view label);
  void Grid();
  void Line(std::span<const Point> points, std::string_view style);
  void Dot(Point point, std::string_view label);

  std::string Svg(std::string_view description) const;

 private:
  double X(double value) const;
  double Y(double value) const;
  void Text(double x, double y, std::string_view anchor, std::string_view text);

  Axis x_;
  Axis y_;
  std::string body_;
};

}  // namespace plbf

#endif  // PLBF_CLIENT_REPORT_CHART_H_
