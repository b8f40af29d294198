# shellcheck shell=bash disable=SC2154
# Meshes for the test scripts, which are written as OBJ files into the scratch folder.

# plates N HEIGHT...: unit squares of 2 N^2 triangles, as an OBJ file.
plates() {
  awk -v n="$1" -v heights="${*:2}" 'BEGIN {
    for (p = 0; p < split(heights, z); p++) {
      for (v = 0; v < (n + 1) ^ 2; v++) printf "v %.17g %.17g %s\n", v % (n + 1) / n, int(v / (n + 1)) / n, z[p + 1]
      for (s = 0; s < n * n; s++) {
        a = p * (n + 1) ^ 2 + s + int(s / n) + 1
        print "f", a, a + 1, a + n + 2 "\nf", a, a + n + 2, a + n + 1
      }
    }
  }' >"$scratch/plates.obj"
}

# boxes COUNT X Y Z NX NY NZ: closed boxes with these sides, each side in so many cells, on a grid and two sides apart.
boxes() {
  awk -v count="$1" -v sizes="${*:2}" '
    function vertex(i, j,  key, d) {
      at[u] = i; at[v] = j
      key = box " " at[0] " " at[1] " " at[2]
      if (key in number) return number[key]
      printf "v"
      for (d = 0; d < 3; d++) printf " %.17g", given[d + 1] * (at[d] / given[d + 4] + 3 * (int(box / row ^ d) % row))
      print ""
      return number[key] = ++vertices
    }
    BEGIN {
      split(sizes, given)
      for (row = 1; row ^ 3 < count; row++);
      for (box = 0; box < count; box++) for (axis = 0; axis < 3; axis++) for (top = 0; top < 2; top++) {
        u = (axis + 2 - top) % 3; v = (axis + 1 + top) % 3; at[axis] = top * given[axis + 4]
        for (i = 0; i < given[u + 4]; i++) for (j = 0; j < given[v + 4]; j++) {
          a = vertex(i, j); b = vertex(i + 1, j); c = vertex(i + 1, j + 1); e = vertex(i, j + 1)
          print "f", a, b, c "\nf", a, c, e
        }
      }
    }' >"$scratch/boxes.obj"
}
