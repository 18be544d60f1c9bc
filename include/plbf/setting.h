#ifndef PLBF_SETTING_H_
#define PLBF_SETTING_H_

namespace plbf {

// An option that knows whether it was given. Use it like a T. A build changes only the options that
// were given, so giving the default value differs from leaving the option out.
template <typename T>
class Setting {
 public:
  static constexpr Setting Default(T value) {
    Setting setting = value;
    setting.given_ = false;
    return setting;
  }

  constexpr Setting(T value) : value_(value) {}    // NOLINT(google-explicit-constructor)
  constexpr operator T() const { return value_; }  // NOLINT(google-explicit-constructor)

  constexpr T value() const { return value_; }
  constexpr bool given() const { return given_; }

 private:
  T value_;
  bool given_ = true;
};

}  // namespace plbf

#endif  // PLBF_SETTING_H_
