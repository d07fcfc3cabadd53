function mpc = valley
% A made-up grid with three faults. Branch 1 has no impedance, the reactive limits of unit 2 are
% swapped, and the two lines to bus 4 are too weak for its load.
mpc.version = '2';
mpc.baseMVA = 100;

% bus type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
    1  3   0   0  0  0  1  1  0  110  1  1.06  0.94;
    2  1  30  10  0  0  1  1  0  110  1  1.06  0.94;
    3  2  20   5  0  0  1  1  0  110  1  1.06  0.94;
    4  1  60  20  0  0  1  1  0  110  1  1.06  0.94;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
    1  70  0   50  -30  1.03  100  1  150  0;
    3  40  0  -20   40  1.02  100  1   60  0;
];

% from to r x b rateA rateB rateC ratio angle status angmin angmax
mpc.branch = [
    1  2  0     0     0     200  0  0  0  0  1  -360  360;
    2  3  0.02  0.08  0.02  100  0  0  0  0  1  -360  360;
    2  4  0.03  0.12  0.02   40  0  0  0  0  1  -360  360;
    3  4  0.02  0.10  0.02   20  0  0  0  0  1  -360  360;
];

% model startup shutdown n c1 c0
mpc.gencost = [
    2  0  0  2  20  0;
    2  0  0  2  30  0;
];
