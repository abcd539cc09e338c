// Paths as CSV and as NumPy's NPY.
#pragma once

#include <bit>
#include <discretum/io/file.hpp>
#include <discretum/io/table.hpp>

namespace discretum {
namespace detail {

// An apostrophe keeps a spreadsheet from taking a name for a formula.
inline std::string csv_name(const std::string& name) {
  std::string text = name.find_first_of("=+-@\t\r") == 0 ? "'" : "";
  for (const char letter : name) text.append(letter == '"' ? 2 : 1, letter);
  return name.find_first_of(",\"\n\r") == std::string::npos ? text : join({"\"", text, "\""});
}

// Version 1.0 of the format: its data begin at a multiple of 64 bytes.
inline std::string npy_header(std::size_t bytes_each, std::size_t rows, std::size_t columns) {
  std::string text = join({"{'descr': '", std::endian::native == std::endian::little ? "<" : ">", "f", bytes_each,
                           "', 'fortran_order': False, 'shape': (", rows, ", ", columns, "), }"});
  text.append(63 - (10 + text.size()) % 64, ' ');
  text += '\n';
  return std::string{'\x93',
                     'N',
                     'U',
                     'M',
                     'P',
                     'Y',
                     1,
                     0,
                     static_cast<char>(text.size() % 256),
                     static_cast<char>(text.size() / 256)} +
         text;
}

}  // namespace detail

// The columns are the time, then the elements of the expressions, or of the whole state if there are none.
template <class S, detail::Real T, detail::Expression... Es>
void write_csv(const std::string& name, const detail::Path<S, T>& path, const Es&... expressions) {
  const detail::Table<S, T, Es...> table(path, expressions...);
  std::string line;
  for (const std::string& column : table.names()) detail::append(line, {detail::csv_name(column), ","});
  detail::OutputFile file(name);
  std::vector<T> row;
  for (std::size_t k = 0; k <= table.rows(); ++k) {
    line.back() = '\n';
    file.write(line);
    if (k == table.rows()) break;
    line.clear();
    table.read(k, row);
    for (const T& value : row) {
      detail::append_digits(line, value);
      line += ',';
    }
  }
  file.close();
}

// The same table as a two-dimensional array. Multiprecision numbers are rounded to double.
template <class S, detail::Real T, detail::Expression... Es>
void write_npy(const std::string& name, const detail::Path<S, T>& path, const Es&... expressions) {
  using Stored = std::conditional_t<std::floating_point<T>, T, double>;
  constexpr std::size_t significant = std::numeric_limits<Stored>::digits == 64 ? 10 : sizeof(Stored);
  const detail::Table<S, T, Es...> table(path, expressions...);
  const std::string header = detail::npy_header(sizeof(Stored), table.rows(), table.names().size());
  detail::OutputFile file(name);
  file.write(header);
  std::vector<T> row;
  std::string bytes;
  for (std::size_t k = 0; k < table.rows(); ++k) {
    table.read(k, row);
    bytes.resize(row.size() * sizeof(Stored));
    for (std::size_t i = 0; i < row.size(); ++i) {
      const auto value = static_cast<Stored>(row[i]);
      std::memcpy(&bytes[i * sizeof value], &value, significant);
    }
    file.write(bytes);
  }
  file.close();
}

}  // namespace discretum
