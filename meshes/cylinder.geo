// The cylinder domain of Larson (2006): diameter 1 at the origin, inflow at x = -5, outflow at
// x = 15, sides at y = +-10. Thin layers at the wall, fine triangles in the wake.
//
// Each mesh is from `gmsh -2 cylinder.geo -o MESH`, with `-setnumber NAME VALUE` for these:
//
//   cylinder.msh           none
//   cylinder-fine.msh      scale 0.635
//   cylinder-lean.msh      along 0.062, first 0.015, near 0.07, wake 0.7, far 2.5
//   cylinder-precise.msh   along 0.042, first 0.011, near 0.038, wake 0.5, far 2
//   cylinder-les.msh       along 0.025, first 0.006, ring 0.15, near 0.035, wake 0.8, far 3, inflow -12, side 18

DefineConstant[
  scale = 1,        // multiplies every size below
  along = 0.05,     // spacing along the wall
  first = 0.013,    // height of the first layer
  ring = 0.2,       // depth of all layers together
  near = 0.075,     // size in the near wake
  wake = 0.25,      // size in the wake at the outflow
  far = 1.8,        // size far from the wake
  inflow = -5, outflow = 15, side = 10
];

// Layers grow evenly until they are nearly as thick as they are long.
last = 0.8 * along * (0.5 + ring) / 0.5;
layers = Max(2, Round(ring * Log(last / first) / (last - first) / scale));
growth = (last / first)^(1 / layers);
quarter = Round(Pi / 4 / (along * scale));

Point(1) = {0, 0, 0};
For i In {0:3}
  c = Round(Cos(i * Pi / 2));
  s = Round(Sin(i * Pi / 2));
  Point(10 + i) = {0.5 * c, 0.5 * s, 0};
  Point(20 + i) = {(0.5 + ring) * c, (0.5 + ring) * s, 0};
  Line(30 + i) = {10 + i, 20 + i};
EndFor
For i In {0:3}
  Circle(10 + i) = {10 + i, 1, 10 + (i + 1) % 4};
  Circle(20 + i) = {20 + i, 1, 20 + (i + 1) % 4};
  Curve Loop(10 + i) = {30 + i, 20 + i, -(30 + (i + 1) % 4), -(10 + i)};
  Plane Surface(10 + i) = {10 + i};
EndFor
Transfinite Curve{10:13, 20:23} = quarter + 1;
Transfinite Curve{30:33} = layers + 1 Using Progression growth;
// The diagonals mirror each other about y = 0.
Transfinite Surface{10} = {10, 20, 21, 11} Left;
Transfinite Surface{11} = {11, 21, 22, 12} Left;
Transfinite Surface{12} = {12, 22, 23, 13} Right;
Transfinite Surface{13} = {13, 23, 20, 10} Right;

Point(2) = {inflow, -side, 0};
Point(3) = {outflow, -side, 0};
Point(4) = {outflow, side, 0};
Point(5) = {inflow, side, 0};
Line(1) = {2, 3};
Line(2) = {3, 4};
Line(3) = {4, 5};
Line(4) = {5, 2};
Curve Loop(1) = {1:4};
Curve Loop(2) = {20:23};
Plane Surface(1) = {1, 2};

// Sizes grow away from the ring, downstream from x = 2.5, and sideways out of a widening wake.
around = Sprintf("%g + 0.16 * Max(Sqrt(x^2 + y^2) - %g, 0)", along * (0.5 + ring) / 0.5, 0.5 + ring);
behind = Sprintf("%g + %g * Max(x - 2.5, 0) + 0.3 * Max(Abs(y) - 0.8 - 0.07 * x, 0) + Max(0 - x, 0)",
                 near, (wake - near) / (outflow - 2.5));
Field[1] = MathEval;
Field[1].F = StrCat(Sprintf("%g * Min(%g, Min(", scale, far), around, ", ", behind, "))");
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;
Mesh.Smoothing = 5;

Physical Curve("inlet") = {4};
Physical Curve("outlet") = {2};
Physical Curve("sides") = {1, 3};
Physical Curve("cylinder") = {10:13};
Physical Surface("fluid") = {1, 10:13};
