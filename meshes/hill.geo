// The periodic hill of Almeida et al. (1993), with the height 1, in the channel of Breuer et al. (2009): 9 x 3.035.
// The mesh is structured, with cells that shrink towards both walls.
//
//   hill.msh   gmsh -2 hill.geo

DefineConstant[
  columns = 128,    // cells along x
  rows = 64,        // cells across the channel
  clustering = 2.0  // the strength of the tanh clustering towards the walls
];

// The hill's shape is six cubics in millimetres from the crest, for a height of 28 mm.
ends[] = {9, 14, 20, 30, 40, 54};
a0[] = {28, 25.07355893131, 25.79601052357, 40.46435022819, 17.92461334664, 56.39011190988};
a1[] = {0, 0.9754803562315, 0.8206693007457, -1.379581654948, 0.8743920332081, -2.010520359035};
a2[] = {6.775070969851e-3, -0.1016116352781, -9.055370274339e-2, 1.945884504128e-2, -5.567361123058e-2, 1.644919857549e-2};
a3[] = {-2.1245277758e-3, 1.889794677828e-3, 1.626510569859e-3, -2.07031893219e-4, 6.277731764683e-4, 2.674976141766e-5};

// Each column of cells is a surface of its own, between two vertical lines.
For i In {0:columns}
  // The columns are narrowest at the crest.
  x = 9 * (i / columns - 0.3 * Sin(2 * Pi * i / columns) / (2 * Pi));
  mm = 28 * Min(x, 9 - x);
  height = 0;
  For piece In {5:0:-1}
    If (mm < ends[piece])
      height = Max(0, Min(28, a0[piece] + mm * (a1[piece] + mm * (a2[piece] + mm * a3[piece])))) / 28;
    EndIf
  EndFor
  Point(1000 + i) = {x, height, 0};
  Point(2000 + i) = {x, 3.035, 0};
  Line(1000 + i) = {1000 + i, 2000 + i};
  Transfinite Curve{1000 + i} = rows + 1 Using Bump 1 / Cosh(clustering)^2;
EndFor
For i In {0:columns - 1}
  Line(2000 + i) = {1000 + i, 1001 + i};
  Line(3000 + i) = {2000 + i, 2001 + i};
  Transfinite Curve{2000 + i, 3000 + i} = 2;
  Curve Loop(1 + i) = {2000 + i, 1001 + i, -(3000 + i), -(1000 + i)};
  Plane Surface(1 + i) = {1 + i};
  Transfinite Surface{1 + i};
EndFor

Physical Curve("left") = {1000};
Physical Curve("right") = {1000 + columns};
Physical Curve("bottom") = {2000:1999 + columns};
Physical Curve("top") = {3000:2999 + columns};
Physical Surface("fluid") = {1:columns};
