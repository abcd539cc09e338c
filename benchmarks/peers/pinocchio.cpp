#include "pinocchio.hpp"

#if __has_include(<pinocchio/algorithm/aba.hpp>)
#include <memory>
#include <pinocchio/algorithm/aba.hpp>
#include <pinocchio/multibody/model.hpp>

bench::ChainRates bench::pinocchio_rates(const std::vector<PinocchioLink>& links,
                                         const std::array<double, 3>& gravity) {
  using Vector = Eigen::Vector3d;
  const auto model = std::make_shared<pinocchio::Model>();
  model->gravity.linear() = Vector(gravity.data());
  pinocchio::JointIndex last = 0;
  for (const PinocchioLink& link : links) {
    const pinocchio::SE3 home(Eigen::AngleAxisd(link.twist, Vector::UnitX()).matrix(), Vector(link.offset.data()));
    const Eigen::Matrix3d inertia = (link.mass * Vector(link.gyration.data())).asDiagonal();
    last = model->addJoint(last, pinocchio::JointModelRZ(), home, std::to_string(last));
    model->appendBodyToJoint(last, pinocchio::Inertia(link.mass, Vector(link.centre.data()), inertia));
  }
  const auto data = std::make_shared<pinocchio::Data>(*model);
  const Eigen::VectorXd no_torque = Eigen::VectorXd::Zero(model->nv);
  return [model, data, no_torque](const double* state, double* rates) {
    const Eigen::Index n = model->nv;
    const Eigen::Map<const Eigen::VectorXd> q(state, n);
    const Eigen::Map<const Eigen::VectorXd> v(state + n, n);
    Eigen::Map<Eigen::VectorXd>(rates, n) = v;
    Eigen::Map<Eigen::VectorXd>(rates + n, n) =
        pinocchio::aba(*model, *data, q, v, no_torque, pinocchio::Convention::LOCAL);
  };
}
#endif
