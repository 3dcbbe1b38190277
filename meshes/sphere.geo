// The half-plane through a sphere of diameter 1 at the origin, with y as the radius.
//
//   sphere.msh   gmsh -2 sphere.geo

DefineConstant[
  along = 0.035,    // spacing along the wall
  first = 0.008,    // height of the first layer
  layers = 11,
  ring = 0.2,       // depth of all layers together
  near = 0.05,      // size in the near wake
  inflow = -15, outflow = 25, side = 15
];

Point(1) = {0, 0, 0};
For i In {0:2}
  Point(10 + i) = {0.5 * (1 - i), 0.5 * (i % 2), 0};
  Point(20 + i) = {(0.5 + ring) * (1 - i), (0.5 + ring) * (i % 2), 0};
  Line(30 + i) = {10 + i, 20 + i};
EndFor
For i In {0:1}
  Circle(10 + i) = {10 + i, 1, 11 + i};
  Circle(20 + i) = {20 + i, 1, 21 + i};
  Curve Loop(10 + i) = {30 + i, 20 + i, -(31 + i), -(10 + i)};
  Plane Surface(10 + i) = {10 + i};
EndFor
Transfinite Curve{10, 11, 20, 21} = Round(Pi / 4 / along) + 1;
Transfinite Curve{30:32} = layers + 1 Using Progression (along / first)^(1 / (layers - 1));
Transfinite Surface{10, 11};

Point(2) = {outflow, 0, 0};
Point(3) = {outflow, side, 0};
Point(4) = {inflow, side, 0};
Point(5) = {inflow, 0, 0};
Line(1) = {20, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 5};
Line(5) = {5, 22};
Curve Loop(1) = {1:5, -21, -20};
Plane Surface(1) = {1};

around = Sprintf("%g + 0.13 * Max(Sqrt(x^2 + y^2) - %g, 0)", 1.4 * along, 0.5 + ring);
behind = Sprintf("%g + 0.02 * Max(x - 3, 0) + 0.25 * Max(y - 0.8 - 0.05 * x, 0) + Max(0 - x, 0)", near);
Field[1] = MathEval;
Field[1].F = StrCat("Min(3, Min(", around, ", ", behind, "))");
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;
Mesh.Smoothing = 5;

Physical Curve("axis") = {1, 5, 30, 32};
Physical Curve("outlet") = {2};
Physical Curve("far") = {3, 4};
Physical Curve("sphere") = {10, 11};
Physical Surface("fluid") = {1, 10, 11};
