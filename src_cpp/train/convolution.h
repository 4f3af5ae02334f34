// A convolution with batch norm and ReLU, forwards and backwards, all but its matrix products.
//
// Winograd's F(4, 3) makes four frames of a three-frame convolution from six products in place of
// twelve (Lavin and Gray, 2016). Six mixtures of the input frames are each multiplied by a mixture
// of the weights, which torch does, and the six results are mixed into the four outputs. The
// kernels here do the mixing, and fold into those passes what torch would make more passes for.
#pragma once

#include "hwrc/isa.h"
#include "hwrc/portable.h"

namespace hwrc::train {

inline constexpr int kTile = 4;  // Frames.
inline constexpr int kPoints = 6;
// The mixtures are a polynomial's values at 0, at infinity, and at plus and minus this and its
// inverse. They magnify the products' rounding by 2.7 at worst, where the usual 1 and 2 give 5.6.
inline constexpr double kInnerPoint = 2.0 / 3;

// Maps are [frames][rows][size], and points [kPoints][frames / kTile][rows][size]. A row is one of
// the batch's, and `size` is height x channels, a multiple of 16. Each kernel does one row.
struct Shape {
  Index frames;
  Index rows;
  Index size;
};

// What follows the convolution: y = keep * relu(scale * z + shift).
struct Activation {
  const float* z;      // Maps.
  const float* scale;  // [size]
  const float* shift;
  const float* keep;  // [frames][rows]: 0 between lines.
};

template <Isa>
void to_points(Shape shape, Index row, const float* maps, float* points);

// Also adds z and its square to `sums`, [2][size], for batch norm.
template <Isa>
void from_points(Shape shape, Index row, const float* points, float* z, float* sums);

// `residual`, if there is one, is added before `keep` is applied.
template <Isa>
void activate(Shape shape, Index row, Activation activation, const float* residual, float* y);

// With g the gradient behind the ReLU, adds g and g * z to `sums`, [2][size].
template <Isa>
void sum_gradient(Shape shape, Index row, Activation activation, const float* dy, float* sums);

// The adjoint of `from_points`, of dz = scale * g + terms[0] + terms[1] * z. The two terms, [size]
// each, are what flows back through the batch's mean and variance.
template <Isa>
void gradient_to_points(Shape shape, Index row, Activation activation, const float* dy,
                        const float* terms, float* points);

// The adjoint of `to_points`. With a residual, `dy` times `keep` is added.
template <Isa>
void gradient_from_points(Shape shape, Index row, const float* points, const float* dy,
                          const float* keep, float* dx);

}  // namespace hwrc::train
