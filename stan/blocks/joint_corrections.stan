    // Correct the counts and the effects as a bias analysis would.
    array[4] vector[tables] corrected = {counts[1] + half, counts[2] + half, counts[3] + half, counts[4] + half};
    array[4] vector[tables] log_noise = {inv(corrected[1]), inv(corrected[2]), inv(corrected[3]), inv(corrected[4])};
    array[2] vector[studies] mean_effect = rep_array(rep_vector(1, studies), 2);  // of a confounder, by exposure
    array[2] vector[studies] rest = mean_effect;  // the prevalence of its reference level
    for (s in 1:steps) {
      array[4] int at = argument[s];
      if (kind[s] <= OUTCOME) {
        for (group in 1:2) {
          int i = 1 + (group - 1) * (3 - kind[s]);  // its positive cell, and its negative
          int j = i + kind[s];
          array[4] vector[tables] found = correct_counts(
            corrected[i], corrected[j], log_noise[i], log_noise[j],
            head(value[at[2 * group - 1]], tables), head(value[at[2 * group]], tables));
          corrected[i] = found[1];
          corrected[j] = found[2];
          log_noise[i] = found[3];
          log_noise[j] = found[4];
        }
      } else if (kind[s] <= DIVIDE) {
        if (tables > 0) {
          for (cell in 1:4) {
            vector[tables] chance = head(value[at[cell]], tables);
            corrected[cell] = kind[s] == DIVIDE ? corrected[cell] ./ chance : corrected[cell] .* chance;
          }
        }
        if (kind[s] == DIVIDE && tables < studies) {
          unselected -= log(value[at[1]] .* value[at[4]] ./ (value[at[2]] .* value[at[3]]));
        }
      } else if (kind[s] == RATIO) {
        shift += stretched .* log(value[at[1]]);
      } else if (kind[s] == EXAGGERATE) {
        stretched = stretched .* value[at[1]];
      } else if (kind[s] == CONFOUND) {
        shift += stretched .* log(mean_effect[1] ./ mean_effect[2]);
        log_prior += require_positive(append_row(rest[1], rest[2]) + 1e-9);
        mean_effect = rep_array(rep_vector(1, studies), 2);
        rest = mean_effect;
      } else {
        array[2] vector[studies] prevalence = {value[at[1]], value[at[2]]};
        if (kind[s] == SPLIT) {
          vector[studies] exposed_share = reported_share;
          if (tables > 0) {
            vector[tables] exposed = corrected[3] + is_cohort .* corrected[1];
            exposed_share[1:tables] = exposed ./ (exposed + corrected[4] + is_cohort .* corrected[2]);
          }
          prevalence = split_prevalence(value[at[1]], value[at[2]], exposed_share);
        }
        for (group in 1:2) {
          mean_effect[group] += prevalence[group] .* (value[at[3]] - 1);
          rest[group] -= prevalence[group];
        }
      }
    }
