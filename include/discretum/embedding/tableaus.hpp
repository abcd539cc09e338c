// The explicit Runge-Kutta methods. One that can control its error has `error`: weights of the rates at its stages, and
// then of the rate at the end of the step, that add up to the estimate.
#pragma once

#include <discretum/embedding/tags.hpp>

namespace discretum {

struct RK4 {};

// Dormand and Prince's pairs, with the coefficients of Hairer, Nørsett and Wanner's DOPRI5 and DOP853.
struct Dopri5 {};
struct Dop853 {};

namespace detail {

template <int Stages, int Order>
struct ExplicitMethod {
  static constexpr int number = 0;
  static constexpr int stages = Stages;
  static constexpr int block = 1;
  static constexpr int order = Order;
};

template <>
struct Definition<RK4> : ExplicitMethod<4, 4> {
  static constexpr const char* name = "RK4";

  template <Real T>
  static constexpr Tableau<T, stages> tableau() {
    const T half = T(1) / 2;
    return {{0, half, half, 1}, {{{}, {half}, {0, half}, {0, 0, 1}}}, {T(1) / 6, T(1) / 3, T(1) / 3, T(1) / 6}};
  }
};

template <>
struct Definition<Dopri5> : ExplicitMethod<6, 5> {
  static constexpr const char* name = "Dopri5";
  static constexpr long double stability_limit = 3.25L;  // on the negative real axis
  static constexpr Row<long double, 7> error{71.0L / 57600,      0,           -71.0L / 16695, 71.0L / 1920,
                                             -17253.0L / 339200, 22.0L / 525, -1.0L / 40};

  template <Real T>
  static constexpr Tableau<T, stages> tableau() {
    return {{0, T(1) / 5, T(3) / 10, T(4) / 5, T(8) / 9, 1},
            {{{},
              {T(1) / 5},
              {T(3) / 40, T(9) / 40},
              {T(44) / 45, T(-56) / 15, T(32) / 9},
              {T(19372) / 6561, T(-25360) / 2187, T(64448) / 6561, T(-212) / 729},
              {T(9017) / 3168, T(-355) / 33, T(46732) / 5247, T(49) / 176, T(-5103) / 18656}}},
            {T(35) / 384, 0, T(500) / 1113, T(125) / 192, T(-2187) / 6784, T(11) / 84}};
  }
};

template <>
struct Definition<Dop853> : ExplicitMethod<12, 8> {
  static constexpr const char* name = "Dop853";
  static constexpr long double stability_limit = 6.1L;
  // `error` is of order 5. Its ratio to the error of the method `coarse`, of order 3, scales it to order 8.
  static constexpr Row<long double, 13> error{0.1312004499419488073250102996e-1L,
                                              0,
                                              0,
                                              0,
                                              0,
                                              -0.1225156446376204440720569753e+1L,
                                              -0.4957589496572501915214079952L,
                                              0.1664377182454986536961530415e+1L,
                                              -0.3503288487499736816886487290L,
                                              0.3341791187130174790297318841L,
                                              0.8192320648511571246570742613e-1L,
                                              -0.2235530786388629525884427845e-1L,
                                              0};
  static constexpr Row<long double, 12> coarse{
      0.244094488188976377952755905512L,   0, 0, 0, 0, 0, 0, 0, 0.733846688281611857341361741547L, 0, 0,
      0.220588235294117647058823529412e-1L};

  template <Real T>
  static constexpr Tableau<T, stages> tableau() {
    constexpr Tableau<long double, stages> published{
        {0, 0.526001519587677318785587544488e-01L, 0.789002279381515978178381316732e-01L,
         0.118350341907227396726757197510L, 0.281649658092772603273242802490L, 0.333333333333333333333333333333L, 0.25L,
         0.307692307692307692307692307692L, 0.651282051282051282051282051282L, 0.6L, 0.857142857142857142857142857142L,
         1},
        {{{},
          {5.26001519587677318785587544488e-2L},
          {1.97250569845378994544595329183e-2L, 5.91751709536136983633785987549e-2L},
          {2.95875854768068491816892993775e-2L, 0, 8.87627564304205475450678981324e-2L},
          {2.41365134159266685502369798665e-1L, 0, -8.84549479328286085344864962717e-1L,
           9.24834003261792003115737966543e-1L},
          {3.7037037037037037037037037037e-2L, 0, 0, 1.70828608729473871279604482173e-1L,
           1.25467687566822425016691814123e-1L},
          {3.7109375e-2L, 0, 0, 1.70252211019544039314978060272e-1L, 6.02165389804559606850219397283e-2L,
           -1.7578125e-2L},
          {3.70920001185047927108779319836e-2L, 0, 0, 1.70383925712239993810214054705e-1L,
           1.07262030446373284651809199168e-1L, -1.53194377486244017527936158236e-2L,
           8.27378916381402288758473766002e-3L},
          {6.24110958716075717114429577812e-1L, 0, 0, -3.36089262944694129406857109825L,
           -8.68219346841726006818189891453e-1L, 2.75920996994467083049415600797e1L, 2.01540675504778934086186788979e1L,
           -4.34898841810699588477366255144e1L},
          {4.77662536438264365890433908527e-1L, 0, 0, -2.48811461997166764192642586468L,
           -5.90290826836842996371446475743e-1L, 2.12300514481811942347288949897e1L, 1.52792336328824235832596922938e1L,
           -3.32882109689848629194453265587e1L, -2.03312017085086261358222928593e-2L},
          {-9.3714243008598732571704021658e-1L, 0, 0, 5.18637242884406370830023853209L,
           1.09143734899672957818500254654L, -8.14978701074692612513997267357L, -1.85200656599969598641566180701e1L,
           2.27394870993505042818970056734e1L, 2.49360555267965238987089396762L, -3.0467644718982195003823669022L},
          {2.27331014751653820792359768449L, 0, 0, -1.05344954667372501984066689879e1L,
           -2.00087205822486249909675718444L, -1.79589318631187989172765950534e1L, 2.79488845294199600508499808837e1L,
           -2.85899827713502369474065508674L, -8.87285693353062954433549289258L, 1.23605671757943030647266201528e1L,
           6.43392746015763530355970484046e-1L}}},
        {5.42937341165687622380535766363e-2L, 0, 0, 0, 0, 4.45031289275240888144113950566L,
         1.89151789931450038304281599044L, -5.8012039600105847814672114227L, 3.1116436695781989440891606237e-1L,
         -1.52160949662516078556178806805e-1L, 2.01365400804030348374776537501e-1L,
         4.47106157277725905176885569043e-2L}};
    return converted<T>(published);
  }
};

}  // namespace detail
}  // namespace discretum
