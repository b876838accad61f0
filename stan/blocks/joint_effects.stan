    // The coefficients, about their weighted least squares estimate; then each study's effect.
    vector[studies] weight = information ./ (1 + square(tau) * information);
    matrix[terms, terms] lower_root = cholesky_decompose(design' * (rep_matrix(weight, terms) .* design)
                                                         + diag_matrix(inv_square(coefficient_sd)));
    vector[terms] pulled = mdivide_left_tri_low(lower_root, design' * (weight .* guess)
                                                            + coefficient_mean ./ square(coefficient_sd));
    coefficient = mdivide_right_tri_low((pulled + coefficient_raw)', lower_root)';
    effect = design * coefficient;
    array[2] vector[studies] own_effect = guided_effect(effect_raw, rep_vector(tau, studies), guess - effect, information);
    effect += own_effect[1];
    own_density += own_effect[2];
    log_prior -= sum(log(diagonal(lower_root)));
    apparent = stretched .* effect + shift;
    log_likelihood = 0;
    if (tables < studies) {
      vector[studies] fitted = -0.5 * reported_information .* square(apparent - unselected);
      own_density += fitted;
      log_likelihood += sum(fitted);
    }

    // The true tables, which the biases turn into the apparent ones: the last to be corrected acts first.
    if (tables > 0) {
      vector[tables] seen = head(apparent, tables);
      vector[tables] risk = rep_vector(0, tables);
      array[4] vector[tables] cells;
      vector[tables] density = rep_vector(0, tables);
      vector[tables] counted;
      for (b in 1:baselines) {
        vector[tables] centre = baseline_mean[b] * pooled[b];
        vector[tables] scale = baseline_sd[b] * pooled[b] + 10 * (1 - pooled[b]);
        array[2] vector[tables] found = guided_effect(
          baseline_raw[b], scale, line[b, 1] + line[b, 2] .* (seen - table_guess) - centre, inv(line[b, 3]));
        baseline[b] = centre + found[1];
        density += found[2];
      }
      if (baselines == 2) {
        risk = baseline[2];
      }
      cells = odds_cells(seen, baseline[1], risk);
      if (sum(is_risk) > 0) {
        array[4] vector[tables] other = risk_cells(seen, baseline[1], risk);
        for (cell in 1:4) {
          cells[cell] = is_risk .* other[cell] + (1 - is_risk) .* cells[cell];
        }
      }
      for (back in 1:steps) {
        int s = steps + 1 - back;
        array[4] int at = argument[s];
        if (kind[s] <= OUTCOME) {
          for (group in 1:2) {
            int i = 1 + (group - 1) * (3 - kind[s]);  // its positive cell, and its negative
            int j = i + kind[s];
            vector[tables] se = head(value[at[2 * group - 1]], tables);
            vector[tables] sp = head(value[at[2 * group]], tables);
            array[2] vector[tables] found = misclassify(cells[i], cells[j], se, sp);
            cells[i] = found[1];
            cells[j] = found[2];
            log_prior += require_positive(se + sp - 1);
          }
        } else if (kind[s] <= DIVIDE) {
          for (cell in 1:4) {
            vector[tables] chance = head(value[at[cell]], tables);
            cells[cell] = kind[s] == DIVIDE ? cells[cell] .* chance : cells[cell] ./ chance;
          }
        }
      }
      counted = cells_log_likelihood(counts, cells, baselines == 2);
      own_density[1:tables] = head(own_density, tables) + density + counted;
      log_likelihood += sum(counted);
    }
