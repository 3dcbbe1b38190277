// The channel of the DFG benchmarks (Schaefer and Turek 1996): 2.2 x 0.41, with a cylinder of
// diameter 0.1 at (0.2, 0.2).
//
//   dfg.msh   gmsh -2 dfg.geo

DefineConstant[
  scale = 1,        // multiplies every size below
  wall = 0.0018,    // size at the cylinder
  near = 0.007,     // size in the near wake
  far = 0.02        // size at the outflow
];

Point(1) = {0, 0, 0};
Point(2) = {2.2, 0, 0};
Point(3) = {2.2, 0.41, 0};
Point(4) = {0, 0.41, 0};
Point(5) = {0.2, 0.2, 0};
Point(10) = {0.25, 0.2, 0};
Point(11) = {0.2, 0.25, 0};
Point(12) = {0.15, 0.2, 0};
Point(13) = {0.2, 0.15, 0};
For i In {0:3}
  Line(1 + i) = {1 + i, 1 + (i + 1) % 4};
  Circle(10 + i) = {10 + i, 5, 10 + (i + 1) % 4};
EndFor
Curve Loop(1) = {1:4};
Curve Loop(2) = {10:13};
Plane Surface(1) = {1, 2};

Field[1] = MathEval;
Field[1].F = Sprintf("%g * Min(%g + 0.07 * (Sqrt((x - 0.2)^2 + (y - 0.2)^2) - 0.05), Min(%g, %g + 0.02 * Max(x - 0.5, 0)))",
                     scale, wall, far, near);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;
Mesh.Smoothing = 5;

Physical Curve("inlet") = {4};
Physical Curve("outlet") = {2};
Physical Curve("walls") = {1, 3};
Physical Curve("cylinder") = {10:13};
Physical Surface("fluid") = {1};
