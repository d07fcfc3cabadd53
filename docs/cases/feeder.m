function mpc = feeder
% A made-up feeder, with more load than its source can give or its lines can hold up.
mpc.version = '2';
mpc.baseMVA = 10;

% bus type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
    1  3  0  0  0  0  1  1  0  20  1  1.0  1.0;
    2  1  5  1  0  0  1  1  0  20  1  1.1  0.9;
    3  1  7  2  0  0  1  1  0  20  1  1.1  0.9;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
    1  10  0  10  -10  1  10  1  10  0;
];

% from to r x b rateA rateB rateC ratio angle status angmin angmax
mpc.branch = [
    1  2  0.04  0.04  0  0  0  0  0  0  1  -360  360;
    2  3  0.06  0.05  0  0  0  0  0  0  1  -360  360;
];

% model startup shutdown n c1 c0
mpc.gencost = [
    2  0  0  2  20  0;
];
